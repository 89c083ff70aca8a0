"""What `nextop export` needs of a d3qpn run."""

from pathlib import Path

import msgspec

from nextop.policies.papers.d3qpn._features import FEATURE_SCHEMA, FEATURES
from nextop.policies.papers.d3qpn._policy import read_action_space
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import RUN_FILE, read_run, read_settings
from nextop_trainer.papers.d3qpn._form import Form
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.graph_methods._training import graph_exportable


def exportable(folder: Path) -> Exportable:
    space = read_action_space(read_run(folder).settings, str(folder / RUN_FILE))
    network = D3qpnNetwork(len(space.rules), read_settings(folder, Form))
    return graph_exportable(folder, network, FEATURES, FEATURE_SCHEMA, msgspec.to_builtins(space))
