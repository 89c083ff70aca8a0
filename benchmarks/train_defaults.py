"""Make the two default models again: `python -m benchmarks.train_defaults FOLDER`.

Each stage goes on from the model of the stage before. Generators and features have changed since
the early stages, so each runs the code of its own commit. All of it takes several hours.
"""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from benchmarks._earlier import checkouts, environment
from nextop_trainer._runs import read_run, write_run
from nextop_trainer.scorer._checkpoint import read_checkpoint, write_checkpoint

_MODELS = "runtime/nextop/policies/models"


class Stage(NamedTuple):
    """`commit` is None for this checkout. `shipped` stands in for the shipped `tardiness` model.

    The model goes only a `share` of the way from its base to the trained weights. That keeps most
    of a gain on new kinds of shop, and little of the noise that harms the other kinds.
    """

    commit: str | None
    out: str
    flags: str
    shipped: str | None = None
    share: float = 1.0


STAGES = (
    Stage(
        "9edb52e",
        "makespan-1.onnx",
        "--objective makespan --seed 0 --generations 5000 --rate 0.012 --pool 8000 "
        "--validation 920",
    ),
    Stage(
        "619dbfd",
        "makespan.onnx",
        "--objective makespan --base makespan-1.onnx --seed 1 --generations 800 --rate 0.004 "
        "--pool 4000 --validation 840",
    ),
    Stage(
        "9edb52e",
        "tardiness-0.onnx",
        "--objective tardiness --seed 0 --generations 2400 --rate 0.012 --pairs 192 --pool 4000 "
        "--validation 266",
    ),
    Stage(
        "9edb52e",
        "tardiness-1.onnx",
        "--objective tardiness --base tardiness-0.onnx --favour 'busy plant' --seed 1 "
        "--generations 1200 --rate 0.008 --pairs 192 --pool 3000 --validation 380",
    ),
    Stage(
        "dd58693",
        "tardiness-2.onnx",
        "--books --seed 0 --generations 1500 --pairs 128 --rate 0.02 --pool 3500 --validation 345",
        shipped="tardiness-1.onnx",
    ),
    Stage(
        "619dbfd",
        "tardiness-3.onnx",
        "--books --base tardiness-2.onnx --favour punctual --seed 1 --generations 500 --pairs 128 "
        "--rate 0.008 --pool 2400 --validation 368",
    ),
    Stage(
        None,
        "tardiness.onnx",
        "--books --base tardiness-3.onnx --favour straying,straying,straying,straying,punctual "
        "--seed 2 --generations 1000 --pairs 128 --rate 0.01 --pool 3000 --validation 300",
        share=0.6,
    ),
)


def main(
    folder: Annotated[Path, typer.Argument(help="A stage whose model is there is skipped.")],
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for stage in (stage for stage in STAGES if not (folder / stage.out).exists()):
        run = f"runs/{Path(stage.out).stem}"
        flags = "--resume" if (folder / run / "run.json").exists() else stage.flags
        with checkouts(stage.commit) as found:
            checkout = next(iter(found.values()))
            if stage.shipped is not None:
                shutil.copy(folder / stage.shipped, checkout / _MODELS / "tardiness.onnx")
            _nextop(f"train scorer --out {run} {flags}", folder, checkout)
            if stage.share != 1:
                _blend(folder / run, folder / (run := f"{run}-blended"), stage.share)
            _nextop(f"export {run} --out {stage.out}", folder, checkout)


def _nextop(words: str, folder: Path, checkout: Path) -> None:
    print(f"$ nextop {words}", flush=True)
    command = [sys.executable, "-m", "nextop", *shlex.split(words)]
    subprocess.run(command, cwd=folder, env=environment(checkout), check=True)


def _blend(run: Path, blended: Path, share: float) -> None:
    checkpoint, record = read_checkpoint(run), read_run(run)
    checkpoint.best = checkpoint.reference + share * (checkpoint.best - checkpoint.reference)
    record.evaluation["share_of_the_way_from_the_base"] = share
    write_checkpoint(blended, checkpoint)
    write_run(blended, record)


if __name__ == "__main__":
    typer.run(main)
