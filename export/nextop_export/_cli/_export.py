"""`nextop export`."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    run_folder: Annotated[Path, typer.Argument(help="The --out folder of `nextop train`.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="RUN_FOLDER/model.onnx")
    ] = None,
) -> None:
    """Write a training run as one ONNX model, if it answers as the trained network does."""
    from nextop_export._onnx import export_run
    from nextop_export._parity import SIZES

    out = out or run_folder / "model.onnx"
    model = export_run(run_folder, out)
    print(
        f"{out}: {model.info.method} model, {len(model.content) / 1000:,.0f} kB; "
        f"matches the trainer at sizes from {SIZES[0]} to {SIZES[-1]:,}"
    )
