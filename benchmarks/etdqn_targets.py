"""Train etdqn and its two target-network baselines alike, then compare the three.

With the defaults this rebuilds the shipped etdqn model and the baselines that the claims use.
"""

import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from nextop.policies._model_file import Model
from nextop_trainer.papers.etdqn._claims import BASELINES, measure_models


def _trained(folder: Path, targets: str, options: list[str]) -> Model:
    """Each run gets a process, so that it records its own command and CPU time."""
    train = ["train", "etdqn", "--out", str(folder), "--targets", targets, *options]
    for words in train, ["export", str(folder)]:
        if code := subprocess.run([sys.executable, "-m", "nextop", *words]).returncode:
            raise typer.Exit(code)
    return Model.read(folder / "model.onnx")


def main(
    out: Annotated[Path, typer.Option(help="The folder for the runs.")] = Path("runs/targets"),
    seed: int = 0,
    episodes: Annotated[int | None, typer.Option(show_default="the quick preset's")] = None,
) -> None:
    options = ["--seed", str(seed), *([] if episodes is None else ["--episodes", str(episodes)])]
    models = {name: _trained(out / name, name, options) for name in ("genetic", *BASELINES)}
    findings = measure_models(models.pop("genetic"), models)
    print(f"budget: {findings.budget}\nscenarios: {findings.scenarios}")
    for claim in findings.claims:
        print(f"{claim.subject}: paper {claim.paper}, ours {claim.ours}, default {claim.default}")


if __name__ == "__main__":
    typer.run(main)
