"""`nextop train scorer`."""

import dataclasses
import functools
import hashlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from nextop._errors import InputError
from nextop._records import Singles
from nextop.formats import ReadOptions, read_scenario, write_scenario
from nextop.formats._options import with_read_options
from nextop.shop._model import Objective, Scenario
from nextop_trainer._cli._choices import ObjectiveName, objective_of
from nextop_trainer._runs import RunRecord, read_run, refuse_to_overwrite, typed_command

if TYPE_CHECKING:
    from nextop_trainer.scorer._mix import Mix

_FINE_TUNING_OPERATIONS = 150_000  # played in a generation, with each sign of the noise


@with_read_options
def train(
    out: Annotated[Path, typer.Option(help="The run's folder.")] = Path("runs/scorer"),
    objective: Annotated[
        ObjectiveName | None, typer.Option(help="Default: tardiness, or what --from suggests.")
    ] = None,
    sources: Annotated[
        list[Path] | None,
        typer.Option("--from", help="Fine-tune on resamples of this scenario. Repeatable."),
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(
            help="Start from this model. Default: a rule; the shipped one with --from, --books."
        ),
    ] = None,
    favour: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Give these generated shops half of the pool: a,b."),
    ] = None,
    books: Annotated[
        bool,
        typer.Option(
            "--books", help="Train the network for order books, and keep the base's other."
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    generations: Annotated[
        int | None, typer.Option(min=1, help="Default: 600; 200 with --from.")
    ] = None,
    pairs: Annotated[
        int | None, typer.Option(min=2, help="Per generation. Default: 256; 24 to 128 with --from.")
    ] = None,
    sigma: Annotated[
        float | None, typer.Option(min=1e-6, help="The size of perturbations.")
    ] = None,
    rate: Annotated[float | None, typer.Option(min=1e-6, help="The first learning rate.")] = None,
    pool: Annotated[int | None, typer.Option(min=1, help="Training scenarios.")] = None,
    validation: Annotated[int | None, typer.Option(min=1, help="Validation scenarios.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the run in --out, with its own settings.")
    ] = False,
    threads: Annotated[int | None, typer.Option(min=1, help="Default: one for each core.")] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Roll out on this Ray cluster.")
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Train the default policy by evolution strategies. Needs no torch until the export."""
    from nextop_trainer.scorer._checkpoint import Checkpoint, read_checkpoint
    from nextop_trainer.scorer._evolution import Search, Settings
    from nextop_trainer.scorer._pool import PoolSpec, mix_for
    from nextop_trainer.scorer._resample import resampled
    from nextop_trainer.scorer._training import train_scorer
    from nextop_trainer.scorer._workers import local_workers, ray_workers

    if resume:
        record = read_run(out)
        if record.method != "scorer":
            raise InputError(f"{out}: holds a {record.method} run")
        checkpoint = read_checkpoint(out)
    else:
        refuse_to_overwrite(out)
        scenarios = [_read_source(path, read_options) for path in sources or ()]
        goal = objective_of(objective, scenarios)
        given = {"generations": generations, "pairs": pairs, "sigma": sigma, "first_rate": rate}
        given |= {"pool": pool, "validation": validation}
        chosen = _fine_tuning(scenarios) | {k: v for k, v in given.items() if v}
        pooled = {"sources": len(scenarios), "favoured": favour}
        weights, other, by_base = _starting_point(goal, seed, base, books, scenarios)
        _check_favour(favour, mix_for(goal, weights), bool(scenarios))
        record = RunRecord(
            method="scorer",
            objective=goal,
            command=typed_command(),
            seed=seed,
            settings=dataclasses.asdict(Settings()) | chosen | pooled,
            evaluation=_seen_in_training(sources or [], scenarios, by_base),
        )
        checkpoint = Checkpoint(Search.starting_at(weights), weights, weights, 1.0, other)
        for number, scenario in enumerate(scenarios):  # so that --resume needs only the folder
            write_scenario(out / f"source-{number}.json", scenario)
    settings = dict(record.settings)
    kept = (read_scenario(out / f"source-{n}.json") for n in range(settings.pop("sources")))
    draws = tuple(functools.partial(resampled, scenario) for scenario in kept)
    favoured = settings.pop("favoured", None)
    spec = PoolSpec(record.objective, record.seed, checkpoint.reference, draws, favoured)
    cores = threads or os.cpu_count() or 1
    with ray_workers(spec, ray) if ray else local_workers(spec, cores) as workers:
        train_scorer(out, record, checkpoint, Settings(**settings), workers)
    print(f"Validation cost: {checkpoint.best_cost:.1%} of the start's. Next: nextop export {out}")


def _fine_tuning(sources: list[Scenario]) -> dict[str, Any]:
    """It starts from good weights, so it takes fewer and smaller steps: fewest on a large book."""
    from nextop_trainer.scorer._resample import resampled

    if not sources:
        return {}
    sample = resampled(sources[0], np.random.default_rng(0))
    steps = {product.id: len(product.routing) for product in sample.products}
    operations = sum(len(job.operations) or steps.get(job.product or "", 1) for job in sample.jobs)
    pairs = max(24, min(128, _FINE_TUNING_OPERATIONS // operations))
    sizes = {"pairs": pairs, "pool": 3 * pairs, "validation": pairs // 2}
    return {"generations": 200, "first_rate": 0.01 * (pairs / 128) ** 0.5} | sizes


def _check_favour(kind: str | None, mix: "Mix", has_sources: bool) -> None:
    from nextop_trainer.scorer._mix import KINDS

    if kind is not None and has_sources:
        raise InputError("--favour is for generated shops, and --from trains on none")
    if kind is not None and not KINDS[mix].keys() >= set(kind.split(",")):
        raise InputError(f"--favour {kind!r}: use one of {', '.join(map(repr, KINDS[mix]))}")


def _read_source(path: Path, options: ReadOptions) -> Scenario:
    scenario = read_scenario(path, options)
    if not scenario.jobs:
        raise InputError(f"{path}: has no jobs to learn from")
    return scenario


def _seen_in_training(
    paths: list[Path], scenarios: list[Scenario], by_base: dict[str, Any]
) -> dict[str, Any]:
    """Note what lets `nextop evaluate --record` refuse a period that training has seen."""
    digests = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]
    releases = [s.origin + job.release for s in scenarios if s.start for job in s.jobs]
    if "trained_until" in by_base:
        releases.append(by_base["trained_until"])
    seen = {
        "trained_on": sorted({*digests, *by_base.get("trained_on", ())}),
        "trained_until": max(releases, default=None),
    }
    return {name: value for name, value in seen.items() if value}


def _starting_point(
    objective: Objective, seed: int, base: str | None, books: bool, sources: list[Scenario]
) -> tuple[Singles, Singles, dict[str, Any]]:
    """Return the network to train, the one to keep, and the evaluation of their model.

    Fine-tuning trains the network that is in charge of the plant.
    """
    from nextop.policies._registry import load_policy
    from nextop.policies.scorer._policy import ScorerPolicy
    from nextop.policies.scorer._scorer import NO_NETWORK
    from nextop_trainer.scorer._resample import resampled
    from nextop_trainer.scorer._start import (
        network_to_tune,
        starting_book_weights,
        starting_weights,
    )

    rng = np.random.default_rng(seed)
    if books and objective != "tardiness":
        raise InputError("--books is for the objective tardiness")
    if not (base or books or sources):
        return starting_weights(objective, rng), NO_NETWORK, {}
    policy = load_policy(base or objective)
    if not isinstance(policy, ScorerPolicy):
        raise InputError(f"--base {base}: not a model made by `nextop train scorer`")
    networks, evaluation = policy.networks, policy.model.info.evaluation
    if books:
        trained = networks.books if len(networks.books) else starting_book_weights(rng)
        return trained, networks.pairs, evaluation
    sample = resampled(sources[0], rng) if sources else None
    return *network_to_tune(networks, objective, sample), evaluation
