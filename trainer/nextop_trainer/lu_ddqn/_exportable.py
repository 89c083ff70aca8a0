"""A lu-ddqn run, ready for `nextop export`."""

from pathlib import Path

from nextop.policies.lu_ddqn._policy import FEATURE_SCHEMA
from nextop_trainer._exportable import Exportable
from nextop_trainer.lu_ddqn._training import build_network
from nextop_trainer.ratios._network import exportable_network


def exportable(folder: Path) -> Exportable:
    return exportable_network(folder, build_network(), FEATURE_SCHEMA, {})
