"""A kernel that is first needed on a running floor would hold up every answer while it compiles."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from nextop.gateway.models._store import ModelStore
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from tests.gateway.fault_simulation import FaultRun
from tests.gateway.running import make_config

PLAIN = ShopSpec(jobs=12, machines=3, choices=(1, 2), load=1.5, downtime_share=0.1, noise=0.3)
REAL = ShopSpec(
    jobs=20,
    machines=3,
    choices=(1, 2),
    load=1.5,
    due_factors=(1, 2),
    urgent_share=0.1,
    downtime_share=0.1,
    noise=0.3,
    families=3,
    transport=0.2,
    shifts="one",
)


def kernels_loaded_late(folder, name):
    from nextop._kernel_cache import _Cache

    config = make_config(folder, ["saw", "mill"], policy=name, lookahead={"seconds": 1})
    policy = ModelStore(config).load(None).policy
    late, load = [], _Cache.load_overload
    _Cache.load_overload = lambda cache, *rest: late.append(cache._name) or load(cache, *rest)
    for seed, spec in enumerate((PLAIN, REAL)):
        play_with_lookahead(generate(spec, seed), name, policy.objective, iterations=300)
        (state := folder / str(seed)).mkdir()
        FaultRun(seed, state, name).play()
    of_the_floor = ("span_from", "end_of", "time_left")  # which only the simulator calls
    return [kernel for kernel in late if not any(name in kernel for name in of_the_floor)]


@pytest.mark.parametrize("name", ["tardiness", "makespan", "atcs"])
def test_no_kernel_is_loaded_after_the_start(tmp_path, name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        assert fresh.submit(kernels_loaded_late, tmp_path, name).result() == []
