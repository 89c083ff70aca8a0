"""What `nextop export` needs of an etdqn run."""

from pathlib import Path

from nextop.policies.papers.etdqn._features import FEATURE_SCHEMA, FEATURES
from nextop_trainer._exportable import Exportable
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.graph_methods._training import graph_exportable


def exportable(folder: Path) -> Exportable:
    return graph_exportable(folder, EtdqnNetwork(), FEATURES, FEATURE_SCHEMA, {})
