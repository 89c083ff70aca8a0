"""Other people's programs from npm, installed at first use into a folder that git ignores."""

import shutil
import subprocess
from pathlib import Path

_FOLDER = Path(__file__).parents[2] / "build" / "npm"
_QUIET = "--no-audit", "--no-fund", "--no-update-notifier", "--ignore-scripts"


def installed(package: str, version: str) -> Path:
    """Return the `node_modules` that holds the package. Raise `OSError` if it cannot be had."""
    folder = _FOLDER / f"{package}-{version}"
    if not (folder / "complete").exists():
        if shutil.which("npm") is None:
            raise OSError(f"{package} needs Node.js 20 and npm")
        folder.mkdir(parents=True, exist_ok=True)
        command = ["npm", "install", *_QUIET, "--prefix", str(folder), f"{package}@{version}"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        if done.returncode:
            raise OSError(f"cannot install {package}: {done.stderr[-500:]}")
        (folder / "complete").touch()
    return folder / "node_modules"
