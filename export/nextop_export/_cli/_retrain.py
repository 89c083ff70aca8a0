"""`nextop retrain`."""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PasswordFile, User, config_for
from nextop._errors import InputError
from nextop._words import counted
from nextop_export._cli._deploy import Key, deploy

_TEST_SHARE, _EXPORT_S = 0.07, 10.0


def retrain(
    config: ConfigArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write.")] = Path(
        "retrained.onnx"
    ),
    minutes: Annotated[float, typer.Option(min=0.1, help="How long all of it may take.")] = 10,
    backup: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read this in the place of the state folder."),
    ] = None,
    is_deployed: Annotated[
        bool, typer.Option("--deploy", help="Deploy the model if the test finds it better.")
    ] = False,
    key: Key = Path("deploy.key"),
    seed: Annotated[int, typer.Option(min=0)] = 0,
    threads: Annotated[int | None, typer.Option(min=1, help="Default: one for each core.")] = None,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Fine-tune a model on a gateway's history, test it on weeks it has not seen, and export it."""
    end = time.monotonic() + 60 * minutes
    from msgspec.structs import replace

    from nextop._estimates import change_text
    from nextop._files import write_atomically
    from nextop.journal._backup import restore
    from nextop.journal._journal import JOURNAL_FILE
    from nextop.lookahead._start import can_roll_out
    from nextop.policies._registry import policy_from_model
    from nextop_export._onnx import export_run, require_model_path
    from nextop_export._signing import read_private_key
    from nextop_trainer.evaluation._contenders import active
    from nextop_trainer.evaluation._record import with_comparison
    from nextop_trainer.retraining._trial import tried
    from nextop_trainer.retraining._tuning import fine_tune
    from nextop_trainer.retraining._weeks import split_history

    settings = config_for(config, user, password_file)
    require_model_path(out)
    if settings.policy and out.resolve() == Path(settings.policy).resolve():
        raise InputError(f"{out}: the gateway's config names this model; choose another --out")
    if is_deployed:
        read_private_key(key)
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        journal = backup or settings.state_path / JOURNAL_FILE
        if backup is not None:
            restore(backup, scratch / "state", settings.plant)
            settings = replace(settings, state_dir=str(scratch / "state"))
        elif not journal.exists():
            raise InputError(f"{journal}: no journal here; give a `nextop backup` with --backup")
        rival = active(settings)
        if not can_roll_out(baseline := rival.make(seed)):
            raise InputError(
                f"{rival.name} is active, which only `nextop evaluate` can test against"
            )
        training, test = split_history(journal, settings)
        for use, weeks in (("Training", training), ("Testing", test)):
            orders, days = counted(len(weeks.arrivals), "order"), weeks.span_s / 86400
            _say(f"{use} on the {orders} of {days:.0f} days from {weeks.source.start:%Y-%m-%d}.")
        until = end - _EXPORT_S - _TEST_SHARE * 60 * minutes
        fine_tune(scratch / "run", baseline, training, seed, threads or os.cpu_count() or 1, until)
        _say("Exporting the model.")
        model = export_run(scratch / "run", scratch / "model.onnx")
    _say(f"Testing it against {rival.name}.")
    trial = tried(policy_from_model(model), baseline, test, seed, end, settings.max_wait_s)
    costs = trial.cost, trial.baseline_cost, trial.periods
    write_atomically(out, with_comparison(model, rival, model.info.objective, *costs))
    measure = "Weighted tardiness" if model.info.objective == "tardiness" else "Makespan"
    print(f"{measure} against {rival.name}, over {trial.periods} simulated periods:")
    print(f"{change_text(trial.change)}. Verdict: {trial.verdict}. Wrote {out}.", flush=True)
    if is_deployed and trial.verdict == "better":
        deploy(str(out), [config], key, user=user, password_file=password_file)
    elif is_deployed:
        print("It was not deployed.")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
