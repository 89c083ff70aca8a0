"""An earlier commit's code beside this checkout's, so that one run can measure both."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

CHECKOUT = Path(__file__).parents[1]
NOW = "now"
Against = Annotated[str | None, typer.Option(help="An earlier commit to measure in the same run.")]


@contextlib.contextmanager
def checkouts(commit: str | None) -> Iterator[dict[str, Path]]:
    """Yield the folder of the commit, if one is given, and then this checkout's, by their names."""
    if commit is None:
        yield {NOW: CHECKOUT}
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {commit: Path(folder), NOW: CHECKOUT}


def environment(checkout: Path) -> dict[str, str]:
    """Return the environment in which Python imports nextop from a checkout."""
    packages = (str(checkout / part) for part in ("runtime", "trainer", "export"))
    return os.environ | {"PYTHONPATH": os.pathsep.join(packages)}
