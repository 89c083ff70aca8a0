"""Train the five methods' shipped models, and the other seeds and baselines of their claims."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

import nextop.policies
from nextop.policies._model_file import Model
from nextop.policies._registry import SHIPPED_MODELS

SEEDS = range(3)
_OBJECTIVE = "--reward objective --anneal --batch-size 256"
_LUO = (
    f"luo-dqn {_OBJECTIVE} --discount 0.97 --return-steps 16 --mu 1000 --episodes 600"
    " --machines 10 --machines 20 --added-jobs 50 --mean-gap 50 --mean-gap 100"
    " --tightness 0.5 --tightness 1 --tightness 1.5"
    " --capacity 400000 --update-period 64 --validations 6 --validation-scenarios 36"
)
RECIPES = {
    "luo-dqn": _LUO,
    "luo-dqn-tabular": f"{_LUO} --tabular",
    "lu-ddqn": (
        f"lu-ddqn {_OBJECTIVE} --discount 0.99 --return-steps 128 --releases drawn --episodes 900"
        " --machines 10 --machines 30 --machines 50 --added-jobs 25"
        " --mean-gap 30 --mean-gap 50 --mean-gap 100"
        " --capacity 200000 --update-period 32 --validations 20 --validation-scenarios 27"
    ),
    "d3qpn": "d3qpn --preset general",
    "etdqn": "etdqn --preset long --targets all-rules --machine-rule fastest",
    "etdqn-genetic": "etdqn --targets genetic",
    "etdqn-hard": "etdqn --targets hard",
    "etdqn-soft": "etdqn --targets soft",
    "mdrl": "mdrl --preset loaded --free-steps 0 --work-features --roll-outs --episodes 7200",
}


def model_path(recipe: str, seed: int) -> Path:
    """Seed 0 of a method ships, whichever seed does best."""
    if seed == 0 and recipe in SHIPPED_MODELS:
        return Path(nextop.policies.__file__).parent / "models" / f"{recipe}.onnx"
    return Path(__file__).parent / "models" / f"{recipe}-{seed}.onnx"


def trained(recipe: str) -> list[Model]:
    return [Model.read(model_path(recipe, seed)) for seed in SEEDS]


def _train(recipe: str, seed: int, folder: Path) -> None:
    """Each run gets a process, so that it records its own command and CPU time."""
    train = ["train", *RECIPES[recipe].split(), "--seed", str(seed), "--out", str(folder)]
    for words in train, ["export", str(folder)]:
        if code := subprocess.run([sys.executable, "-m", "nextop", *words]).returncode:
            raise typer.Exit(code)
    shutil.copyfile(folder / "model.onnx", model_path(recipe, seed))


def main(
    recipes: Annotated[list[str] | None, typer.Argument(show_default="all")] = None,
    seed: Annotated[list[int] | None, typer.Option(min=0, show_default="0, 1 and 2")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the runs.")] = Path("runs"),
) -> None:
    """Each model replaces the one in the checkout."""
    for recipe in recipes or ():
        if recipe not in RECIPES:
            raise typer.BadParameter(f"unknown recipe {recipe!r}; use {', '.join(RECIPES)}")
    for recipe in recipes or RECIPES:
        for number in seed or SEEDS:
            _train(recipe, number, out / f"{recipe}-{number}")


if __name__ == "__main__":
    typer.run(main)
