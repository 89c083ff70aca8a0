"""`nextop train d3qpn`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from nextop._errors import InputError
from nextop.formats import ReadOptions
from nextop.formats._options import with_read_options
from nextop.shop._model import Scenario
from nextop_trainer._cli._graph_options import Episodes, Out, Seed
from nextop_trainer._runs import refuse_to_overwrite

_ABLATIONS = "The paper's ablations"


def _part(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel=_ABLATIONS)


@with_read_options
def train(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Job shops to train on.", show_default="generated shops"),
    ] = None,
    out: Out = Path("runs/d3qpn"),
    seed: Seed = 0,
    episodes: Episodes = None,
    preset: Annotated[
        Literal["quick", "general", "instance", "paper"],
        typer.Option(
            help="general: the shipped model's. instance: for one file. paper: takes hours."
        ),
    ] = "quick",
    rules: Annotated[
        str | None,
        typer.Option(
            help="The actions, as in SPT,MOR,LRPT; or dea, to run `nextop select-rules` first.",
            show_default="the paper's 14",
        ),
    ] = None,
    cycle: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Dispatches for which an action holds.",
            show_default="10; 5 to 10 with --preset instance",
        ),
    ] = None,
    encoder: Annotated[
        Literal["transformer", "gnn", "matrix"], _part("What reads the graph.")
    ] = "transformer",
    double: Annotated[bool, _part("Double Q targets.")] = True,
    dueling: Annotated[bool, _part("A value stream beside the advantage stream.")] = True,
    prioritised: Annotated[bool, _part("Replay large errors more often.")] = True,
    elite: Annotated[bool, _part("Explore near the best episode, not by a falling chance.")] = True,
    noisy: Annotated[bool, _part("Explore by noise in the weights alone.")] = False,
    distributional: Annotated[bool, _part("Learn a distribution of returns.")] = False,
    return_steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Rewards summed in a target.",
            show_default="the preset's",
            rich_help_panel=_ABLATIONS,
        ),
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Job shops, makespan: a transformer with dueling double DQN picks among rules."""
    refuse_to_overwrite(out)
    if preset == "instance" and not files:
        raise InputError("--preset instance: name the file to train on")
    from nextop.policies.papers.d3qpn._policy import ActionSpace
    from nextop_trainer.papers.d3qpn._job_shops import read_job_shops

    scenarios = read_job_shops(files or [], read_options)
    actions = _actions(rules, scenarios, seed)

    from nextop_trainer.papers.d3qpn._form import Form
    from nextop_trainer.papers.d3qpn._presets import cycle_for, preset_for
    from nextop_trainer.papers.d3qpn._train import train_d3qpn

    space = ActionSpace(actions, cycle or cycle_for(preset, scenarios))
    base = preset_for(preset, scenarios)
    settings = replace(
        base,
        episodes=episodes or base.episodes,
        return_steps=return_steps or base.return_steps,
        double=double,
    )
    form = Form(
        encoder=encoder,
        dueling=dueling,
        prioritised=prioritised,
        elite=elite,
        noisy=noisy,
        distributional=distributional,
    )
    train_d3qpn(out, settings, space, form, seed, scenarios)


def _actions(rules: str | None, scenarios: Sequence[Scenario], seed: int) -> tuple[str, ...]:
    from nextop.policies.papers.d3qpn._rules import ACTIONS, priorities_of
    from nextop_trainer.papers.d3qpn._envelopment import KEPT, rate_rules
    from nextop_trainer.papers.d3qpn._shops import small_shop
    from nextop_trainer.papers.graph_methods._seeds import VALIDATION

    if rules is None:
        return ACTIONS
    names = tuple(name.strip().upper() for name in rules.split(","))
    if names == ("DEA",):
        ratings = rate_rules(scenarios or [small_shop(shop) for shop in VALIDATION], seed)
        names = tuple(rating.rule for rating in ratings[:KEPT])
        print(f"selected rules: {','.join(names)}")
    if len(priorities_of(names)) < 2:
        raise InputError("--rules: name two or more rules to choose between")
    return names
