"""Each paper's claims beside our measurements, as the Markdown tables of docs/methods.md."""

import importlib
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from benchmarks.train_methods import trained
from nextop.policies._model_file import Model
from nextop_trainer._runs import METHOD_PACKAGES
from nextop_trainer.papers.learning._findings import Claim, Findings, Models, spread

METHODS = [name for name in METHOD_PACKAGES if name != "scorer"]
Methods = Annotated[list[str] | None, typer.Argument(show_default="all five")]
Data = Annotated[Path, typer.Option(help="The benchmark files.")]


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


def report(found: dict[str, Findings], models: Models) -> str:
    claims = table(
        ("method", "claim", "paper", "ours", "default policy", "reproduced"),
        (_claim_row(method, claim) for method, f in found.items() for claim in f.claims),
    )
    reasons = "\n".join(f"- {m}: {' '.join(f.reasons)}" for m, f in found.items() if f.reasons)
    learning = table(
        ("method", "cost", "model", "best rule", "over it", "chance", "p", "default policy"),
        (_learning_row(method, findings) for method, findings in found.items()),
    )
    budgets = table(
        ("method", "training budget of a seed", "unseen scenarios"),
        (
            (method, _budget(models(method)), f"{len(f.comparison.random)}: {f.scenarios}")
            for method, f in found.items()
        ),
    )
    return (
        f"### Against the best single rule and chance\n\n{learning}\n\n"
        f"### Claims\n\n{claims}\n\n{reasons}\n\n### Budgets and scenarios\n\n{budgets}"
    )


def _claim_row(method: str, claim: Claim) -> tuple[str, ...]:
    held = claim.held
    verdict = "yes" if all(held) else f"{sum(held)} of {len(held)} seeds" if any(held) else "**no**"
    figures = (spread(figure, claim.style) for figure in (claim.paper, claim.ours, claim.default))
    return method, claim.subject, *figures, verdict


def _learning_row(method: str, findings: Findings) -> tuple[str, ...]:
    found = findings.comparison
    return (
        method,
        findings.unit,
        spread(found.models.mean(1), ",.1f"),
        f"{found.rules[found.best_rule].mean():,.1f} ({found.best_rule})",
        spread(found.over_best_rule, "+.1%"),
        f"{found.random.mean():,.1f}",
        f"{found.p_value:.2g}",
        f"{found.default.mean():,.1f}",
    )


def _budget(models: Sequence[Model]) -> str:
    spent = [model.info.evaluation for model in models]
    minutes = spread([each["cpu_seconds"] / 60 for each in spent], ".0f")
    return f"{spent[0]['episodes']:,} episodes, {minutes} CPU minutes"


def main(
    methods: Methods = None,
    data: Data = Path("../shared/benchmarks"),
) -> None:
    """Measure the models of `benchmarks.train_methods`. Progress goes to stderr."""
    found = {}
    modules = claims_modules(methods)
    if modules.keys() & {"d3qpn", "mdrl"} and not data.is_dir():
        raise typer.BadParameter(f"{data} is not a folder", param_hint="--data")
    for method, module in modules.items():
        began = time.process_time()
        found[method] = module.measure(data, trained)
        print(f"{method}: {time.process_time() - began:.0f} CPU s", file=sys.stderr)
    print(report(found, trained))


if __name__ == "__main__":
    typer.run(main)
