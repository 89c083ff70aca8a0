"""Write the offline bundle: `make bundle`."""

import argparse
import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

_CHECKOUT = Path(__file__).parents[1]
_GLIBCS = range(17, 29)  # The box needs 2.28 or later.
_LEFT_OUT = shutil.ignore_patterns("__pycache__", "state", "bundle.py", "install")


def write_bundle(wheel: Path, pythons: Sequence[str], out: Path) -> Path:
    """Return the archive, for the processor of this wheel of nextop."""
    version, machine = wheel.name.split("-")[1], wheel.stem.partition("linux_")[2]
    systems = ["linux", "manylinux2014", *(f"manylinux_2_{minor}" for minor in _GLIBCS)]
    platforms = [f"--platform={system}_{machine}" for system in systems]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, f"nextop-{version}-{machine}")
        for python in pythons:
            choice = ["--only-binary=:all:", f"--python-version={python}", *platforms]
            _pip("download", *choice, "-d", folder / "wheels", f"{wheel}[board,sparkplug]", "pip")
        for part in ("installer", "edge_configs", "docs"):
            shutil.copytree(_CHECKOUT / part, folder / part, ignore=_LEFT_OUT)
        shutil.copy(_CHECKOUT / "installer" / "install", folder)
        digest = hashlib.sha256()
        for file in sorted((folder / "wheels").iterdir()):
            digest.update(file.read_bytes())
        release = f"{version}-{digest.hexdigest()[:8]}"
        about = {"release": release, "machine": machine, "pythons": list(pythons)}
        (folder / "bundle.json").write_text(json.dumps(about))
        return Path(shutil.make_archive(str(out / folder.name), "tar", scratch, folder.name))


def _pip(*words: str | Path, **settings: str) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", *words]
    subprocess.run(command, env=os.environ | settings, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machine", choices=["x86_64", "aarch64"], default=platform.machine())
    parser.add_argument("--pythons", nargs="+", default=["3.11"])
    parser.add_argument("--out", type=Path, default=Path("dist"))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        _pip("wheel", "--no-deps", "-w", folder, _CHECKOUT, NEXTOP_MACHINE=given.machine)
        print(write_bundle(next(Path(folder).iterdir()), given.pythons, given.out))


if __name__ == "__main__":
    main()
