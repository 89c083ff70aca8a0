"""What `nextop export` needs of an etdqn run."""

from pathlib import Path

from nextop.policies.papers.etdqn._policy import FASTEST_SCHEMA, IDLE_SCHEMA, feature_count
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import read_run
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.graph_methods._training import graph_exportable


def exportable(folder: Path) -> Exportable:
    waits = read_run(folder).settings.get("machine_rule") == "fastest"
    schema = FASTEST_SCHEMA if waits else IDLE_SCHEMA
    return graph_exportable(folder, EtdqnNetwork(waits), feature_count(waits), schema, {})
