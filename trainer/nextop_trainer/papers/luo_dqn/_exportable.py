"""A luo-dqn run, ready for `nextop export`."""

from pathlib import Path

from nextop.policies.papers.luo_dqn._features import FEATURES
from nextop.policies.papers.luo_dqn._policy import MU, READY_SCHEMA, UNFINISHED_SCHEMA
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import read_run
from nextop_trainer.papers.compound_rules._network import exportable_network
from nextop_trainer.papers.luo_dqn._tabular import QTable
from nextop_trainer.papers.luo_dqn._training import build_network


def exportable(folder: Path) -> Exportable:
    settings = read_run(folder).settings
    network = QTable() if settings.get("tabular") else build_network()
    schema = UNFINISHED_SCHEMA if settings.get("offer") == "unfinished" else READY_SCHEMA
    return exportable_network(
        folder, network, len(FEATURES), schema, {"mu": settings.get("mu", MU)}
    )
