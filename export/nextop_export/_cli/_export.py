"""`nextop export`."""

from pathlib import Path
from typing import Annotated

import typer

from nextop._errors import InputError
from nextop.shop._model import Objective


def export(
    run_folder: Annotated[
        Path,
        typer.Argument(
            metavar="RUN", help="The --out folder of `nextop train`, or your own .onnx network."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write.", show_default="model.onnx, in RUN or beside it"),
    ] = None,
    objective: Annotated[
        Objective | None,
        typer.Option(help="What your own network was trained for.", show_default="tardiness"),
    ] = None,
) -> None:
    """Check a training run or your own network, and write it as a model that a gateway takes."""
    from nextop_export._onnx import export_run
    from nextop_export._own import export_network
    from nextop_export._parity import SIZES

    if run_folder.suffix.lower() == ".onnx" and not run_folder.is_dir():
        out = out or run_folder.with_name("model.onnx")
        model, seconds = export_network(run_folder, out, objective or "tardiness")
        found = f"plays a trial plant, and scores the most candidates in {1000 * seconds:.2f} ms"
    elif objective is not None:
        raise InputError("--objective is for your own network: a run keeps the one that it had")
    else:
        out = out or run_folder / "model.onnx"
        model = export_run(run_folder, out)
        found = f"matches the trainer at sizes from {SIZES[0]} to {SIZES[-1]:,}"
    print(f"{out}: {model.info.method} model, {len(model.content) / 1000:,.0f} kB; {found}")
