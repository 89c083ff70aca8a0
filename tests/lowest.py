"""Print, for pip, the runtime's dependencies at their lower bounds, and what its tests need."""

import re
import tomllib
from pathlib import Path

_NOT_FOR_TESTS = ("build", "import-linter", "mypy", "ruff", "schemathesis")

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for line in project["dependencies"] + extras["board"] + extras["sparkplug"]:
        print(re.sub(r">=([^,;]+)[^;]*", r"==\1", line))
    tools = [line for line in extras["dev"] if not line.startswith(_NOT_FOR_TESTS)]
    print("onnx", *tools, sep="\n")  # onnx builds the tests' models
