"""Any mix of operators, tools, batches and assemblies with a plant's troubles can be run."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from nextop._engine import Engine, play_out, play_round
from nextop.policies._registry import load_policy
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.floor._staging import staged
from nextop.shop.kernels._playing import TO_THE_END, begin, new_trace
from nextop.shop.saving._snapshot import restore_shop, take_snapshot
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.shop.full_plants import full_scenario, lever_scenario

seeds = st.integers(0, 2**32)
kinds = pytest.mark.parametrize("draw", [full_scenario, lever_scenario])


@pytest.mark.parametrize("policy", ["atcs", "mwkr:fastest", "random:idle", "tardiness", "makespan"])
@kinds
@given(seeds)
def test_all_work_gets_done_and_no_person_tool_or_machine_is_used_twice(policy, draw, seed):
    scenario = draw(seed)
    check(scenario, play(scenario, policy))


@pytest.mark.parametrize("policy", ["atcs", "tardiness"])
@kinds
@given(seeds)
def test_a_roll_out_ends_each_operation_when_the_simulator_does(policy, draw, seed):
    scenario = draw(seed, holds_and_absences=False)
    schedule = play(scenario, policy, "tardiness")
    if not schedule.operations:
        return
    tables, future, _, rows, widest = staged(scenario)
    trace = new_trace(tables, len(future.changes))
    begin(tables, future, trace)
    load_policy(policy).player(tables, widest)(tables, future, trace, TO_THE_END)
    ends = [
        trace.end[tables.jobs[rows[r.job]].first_operation + r.step] for r in schedule.operations
    ]
    assert ends == pytest.approx([run.end for run in schedule.operations])
    assert trace.progress[0].tardiness == pytest.approx(schedule.tardiness)


@kinds
@given(seeds, st.integers(1, 25))
def test_a_copy_of_a_shop_in_mid_run_plays_on_as_the_shop_does(draw, seed, rounds):
    full = draw(2 * seed, holds_and_absences=False)
    jobs = tuple(replace(job, release=0) for job in full.jobs)
    scenario = replace(full, jobs=jobs, downtime=())
    engine, floor = Engine(Shop(scenario, scenario.origin), load_policy("atcs")), Floor(scenario)
    for _ in range(rounds):
        if not floor.done:
            play_round(engine, floor)
    copy = restore_shop(scenario, take_snapshot(engine.shop), scenario.origin)
    ahead, finished = Floor.of_shop(copy), set(floor.finishes)
    play_out(Engine(copy, load_policy("atcs")), ahead)
    play_out(engine, floor)
    later = {job: end for job, end in floor.finishes.items() if job not in finished}
    assert ahead.finishes == pytest.approx(later)
