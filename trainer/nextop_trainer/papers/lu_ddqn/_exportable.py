"""A lu-ddqn run, ready for `nextop export`."""

from pathlib import Path

from nextop.policies.papers.lu_ddqn._features import FEATURES
from nextop.policies.papers.lu_ddqn._policy import FEATURE_SCHEMA
from nextop_trainer._exportable import Exportable
from nextop_trainer.papers.compound_rules._network import exportable_network
from nextop_trainer.papers.lu_ddqn._training import build_network


def exportable(folder: Path) -> Exportable:
    return exportable_network(folder, build_network(), len(FEATURES), FEATURE_SCHEMA, {})
