"""A luo-dqn run, ready for `nextop export`."""

from pathlib import Path

from nextop.policies.papers.luo_dqn._policy import FEATURE_SCHEMA, MU
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import read_run
from nextop_trainer.papers.compound_rules._network import exportable_network
from nextop_trainer.papers.luo_dqn._training import build_network


def exportable(folder: Path) -> Exportable:
    mu = read_run(folder).settings.get("mu", MU)
    return exportable_network(folder, build_network(), FEATURE_SCHEMA, {"mu": mu})
