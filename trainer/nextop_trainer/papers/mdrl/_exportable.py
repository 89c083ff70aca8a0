"""What `nextop export` needs of an mdrl run."""

from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import torch
from numpy.typing import NDArray

from nextop._errors import InputError
from nextop.policies.papers.mdrl._graph import NEIGHBOURS
from nextop.policies.papers.mdrl._policy import FEATURE_SCHEMA
from nextop.shop.kernels._tables import NONE
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer._runs import RUN_FILE, read_run
from nextop_trainer.papers.learning._checkpoint import load_weights
from nextop_trainer.papers.mdrl._network import MdrlNetwork, collate
from nextop_trainer.papers.mdrl._ppo import Settings


def exportable(folder: Path) -> Exportable:
    try:
        settings = msgspec.convert(read_run(folder).settings, Settings)
    except msgspec.ValidationError as error:
        raise InputError(f"{folder / RUN_FILE}: settings: {error}") from error
    network = MdrlNetwork(settings.layers)
    load_weights(folder, network)
    actions = {0: "jobs", 1: "factories"}
    return Exportable(
        module=network,
        feature_schema=FEATURE_SCHEMA,
        sample=example_graph,
        dynamic_axes={
            "features": {0: "vertices"},
            "neighbours": {0: "vertices"},
            "members": {0: "factories", 1: "vertices"},
            "candidates": {0: "jobs"},
            "before": actions,
            "eligible": actions,
        },
        output_names=("operation_scores", "factory_scores"),
        settings={"free_steps": settings.free_steps},
        reference=partial(_scores_in_training, network),
    )


def example_graph(vertices: int) -> Arrays:
    """Return a random graph, with one job for five vertices and one to four factories."""
    rng = np.random.default_rng(vertices)
    jobs, factories = 1 + vertices // 5, 1 + (vertices - 1) % 5 % 4
    features = np.stack([rng.uniform(0, 5, vertices), rng.integers(2, size=vertices)], 1)
    members = np.arange(factories)[:, None] == rng.integers(NONE, factories, vertices)
    eligible = rng.random((jobs, factories)) < 0.7
    eligible[0, 0] = True
    return {
        "features": features.astype(np.float32),
        "neighbours": rng.integers(NONE, vertices, (vertices, NEIGHBOURS)),
        "members": members.astype(np.float32),
        "candidates": rng.integers(vertices, size=jobs),
        "before": rng.integers(NONE, vertices, (jobs, factories)),
        "eligible": eligible,
    }


def _scores_in_training(network: MdrlNetwork, graph: Arrays) -> list[NDArray[Any]]:
    batch = collate([graph])
    reading = network.read(batch)
    jobs = torch.arange(len(graph["candidates"]))
    by_factory = [network.factory_scores(batch, reading, job[None]) for job in jobs]
    return [network.operation_scores(batch, reading)[0].numpy(), torch.cat(by_factory).numpy()]
