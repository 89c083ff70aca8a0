import numpy as np
import pytest

from nextop._errors import InputError
from nextop.formats import write_scenario
from nextop.shop._model import Run, Schedule
from nextop_trainer._cli._select_rules import select_rules
from nextop_trainer._cli._train_d3qpn import train
from nextop_trainer._runs import read_run
from nextop_trainer.papers.d3qpn._envelopment import efficiency, machine_load
from nextop_trainer.papers.d3qpn._shops import job_shop
from tests.trainer.papers.graph_methods.shops import job, scenario

# The frontier runs from (0, 4) over (1, 4) and (4, 1) to (4, 0).
OUTPUTS = np.array([[1, 4], [4, 1], [2, 2], [4, 0.5], [2.5, 2.5]])


@pytest.mark.parametrize(
    ("unit", "score", "slack", "grade"),
    [(0, 1, 0, "strong"), (2, 2 / 2.5, 0, "no"), (3, 1, 0.5, "weak"), (4, 1, 0, "strong")],
)
def test_a_score_is_the_share_of_the_way_to_the_frontier(unit, score, slack, grade):
    found = efficiency(OUTPUTS, unit)
    assert found == pytest.approx((score, slack))
    assert found.grade == grade


def test_a_machines_load_counts_until_its_own_last_operation():
    runs = Run("J", 0, "A", 0, 4), Run("J", 1, "B", 4, 8), Run("K", 0, "B", 8, 10, setup=1)
    assert machine_load(Schedule(10, 0, runs)) == pytest.approx((4 / 4 + 5 / 10) / 2)


def test_training_can_take_the_rules_that_select_rules_ranks_first(tmp_path, capsys):
    write_scenario(tmp_path / "shop.json", job_shop(6, 4, True, seed=1))
    select_rules(files=[tmp_path / "shop.json"])
    _, *rows, _, command = capsys.readouterr().out.splitlines()
    ranked, scores = zip(*((row.split()[0], float(row.split()[4])) for row in rows), strict=True)
    assert len(set(ranked)) == 20
    assert scores[0] == 1 > scores[-1]
    assert list(scores) == sorted(scores, reverse=True)
    assert command == f"nextop train d3qpn --rules {','.join(ranked[:12])}"
    train(files=[tmp_path / "shop.json"], out=tmp_path / "run", episodes=1, rules="dea")
    assert read_run(tmp_path / "run").settings["rules"] == list(ranked[:12])


@pytest.mark.parametrize(
    ("times", "cause"), [({"A": 1, "B": 1}, "can run on 2 machines"), ({"A": 0}, "has no work")]
)
def test_a_scenario_that_cannot_rank_rules_is_refused_by_name(tmp_path, times, cause):
    write_scenario(tmp_path / "shop.json", scenario(job("J", times)))
    with pytest.raises(InputError, match=rf"shop\.json: .*{cause}"):
        select_rules(files=[tmp_path / "shop.json"])
