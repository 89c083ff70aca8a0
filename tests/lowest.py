"""Print each dependency of the runtime and its extras, pinned to its lower bound, for pip."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for line in project["dependencies"] + extras["board"] + extras["sparkplug"]:
        print(re.sub(r">=([^,;]+)[^;]*", r"==\1", line))
