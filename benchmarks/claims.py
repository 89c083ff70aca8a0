"""Each paper's claims beside our measurements, as the Markdown tables of docs/methods.md."""

import importlib
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from nextop_trainer._runs import METHOD_PACKAGES
from nextop_trainer.papers.learning._findings import Findings

METHODS = [name for name in METHOD_PACKAGES if name != "scorer"]
Methods = Annotated[list[str] | None, typer.Argument(show_default="all five")]


def claims_modules(methods: Sequence[str] | None) -> dict[str, ModuleType]:
    for method in methods or ():
        if method not in METHODS:
            raise typer.BadParameter(f"unknown method {method!r}; use {', '.join(METHODS)}")
    return {
        method: importlib.import_module(f"{METHOD_PACKAGES[method]}._claims")
        for method in methods or METHODS
    }


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def report(found: dict[str, Findings]) -> str:
    claims = table(
        ("method", "claim", "paper", "ours", "default policy", "reproduced"),
        (
            (method, c.subject, c.paper, c.ours, c.default, "yes" if c.reproduced else "**no**")
            for method, findings in found.items()
            for c in findings.claims
        ),
    )
    learning = table(
        ("method", "cost", "model", "chance", "p", "beats chance", "best rule", "default policy"),
        (_learning_row(method, findings) for method, findings in found.items()),
    )
    budgets = table(
        ("method", "training budget", "unseen scenarios"),
        (
            (method, f.budget, f"{len(f.comparison.model)}: {f.scenarios}")
            for method, f in found.items()
        ),
    )
    return (
        f"### Claims\n\n{claims}\n\n### Against chance and the best single rule\n\n{learning}\n\n"
        f"### Budgets and scenarios\n\n{budgets}"
    )


def _learning_row(method: str, findings: Findings) -> tuple[str, ...]:
    found = findings.comparison
    return (
        method,
        findings.unit,
        f"{found.model.mean():,.1f}",
        f"{found.random.mean():,.1f}",
        f"{found.p_value:.2g}",
        "yes" if found.beats_random else "**no**",
        f"{found.rules[found.best_rule].mean():,.1f} ({found.best_rule})",
        f"{found.default.mean():,.1f}",
    )


def main(
    methods: Methods = None,
    data: Annotated[Path, typer.Option(help="The benchmark files.")] = Path("../shared/benchmarks"),
) -> None:
    """Measure the shipped models. Progress goes to stderr."""
    found = {}
    modules = claims_modules(methods)
    if modules.keys() & {"d3qpn", "mdrl"} and not data.is_dir():
        raise typer.BadParameter(f"{data} is not a folder", param_hint="--data")
    for method, module in modules.items():
        began = time.process_time()
        found[method] = module.measure(data)
        print(f"{method}: {time.process_time() - began:.0f} CPU s", file=sys.stderr)
    print(report(found))


if __name__ == "__main__":
    typer.run(main)
