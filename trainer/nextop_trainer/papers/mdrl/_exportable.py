"""What `nextop export` needs of an mdrl run."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nextop.policies.papers.mdrl._graph import FEATURE_COUNTS, NEIGHBOURS, PAPER_SCHEMA, SCHEDULED
from nextop.shop.kernels._tables import NONE
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer._runs import read_settings
from nextop_trainer.papers.learning._checkpoint import load_weights
from nextop_trainer.papers.mdrl._network import MdrlNetwork, collate
from nextop_trainer.papers.mdrl._ppo import Settings


def exportable(folder: Path) -> Exportable:
    settings = read_settings(folder, Settings)
    network = MdrlNetwork(settings.layers, settings.schema)
    load_weights(folder, network)
    actions = {0: "jobs", 1: "factories"}
    return Exportable(
        module=network,
        feature_schema=settings.schema,
        sample=partial(example_graph, schema=settings.schema),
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


def example_graph(vertices: int, schema: int = PAPER_SCHEMA) -> Arrays:
    """Return a random graph, with one job for five vertices and one to four factories."""
    rng = np.random.default_rng(vertices)
    jobs, factories = 1 + vertices // 5, 1 + (vertices - 1) % 5 % 4
    features = rng.uniform(0, 5, (vertices, FEATURE_COUNTS[schema]))
    features[:, SCHEDULED] = rng.integers(2, size=vertices)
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
