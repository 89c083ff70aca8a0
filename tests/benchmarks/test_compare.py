import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from benchmarks._instances import instances
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import check


@pytest.mark.parametrize("factories", [1, 2])
def test_cp_sat_and_the_lookahead_agree_on_the_optimum_of_a_small_shop(factories):
    cp_sat = pytest.importorskip("benchmarks._cp_sat")
    spec = ShopSpec(jobs=5, machines=3, factories=factories, choices=(1, 2), spread=0.4)
    scenario = generate(spec, 0)
    hint = play(scenario, "lpt")
    solved = check(scenario, cp_sat.solve(scenario, hint, seconds=60))["makespan"]
    assert solved == play_with_lookahead(scenario, iterations=50000).makespan < hint.makespan


def test_a_faulty_schedule_is_not_scored(shared):
    instance = instances(shared / "benchmarks", "orlib")[0]
    schedule = play(instance.scenario(), "spt")
    with pytest.raises(ValueError, match="missing"):
        instance.checked_cost(msgspec.structs.replace(schedule, operations=schedule.operations[1:]))


def test_the_command_prints_a_gap_for_each_column(shared):
    options = "--set orlib --every 14 --column spt --column lookahead --seconds 0.2 --cpu-time"
    printed = subprocess.check_output(
        [
            sys.executable,
            "-m",
            "benchmarks.compare",
            "--data",
            shared / "benchmarks",
            *options.split(),
        ],
        cwd=Path(__file__).parents[2],
        text=True,
    )
    assert "| orlib ft06 (55, paper 59) | 88 (+60.0%) | 55 (+0.0%) |" in printed


def test_a_disturbed_shop_is_checked_against_its_real_durations(shared):
    calm, disturbed = (
        instances(shared / "benchmarks", name)[-1] for name in ("dynamic", "dynamic-disturbed")
    )
    schedule = play(disturbed.scenario(), "spt")
    assert disturbed.checked_cost(schedule) == pytest.approx(schedule.tardiness)
    with pytest.raises(AssertionError):
        disturbed.checked_cost(play(calm.scenario(), "spt"))
