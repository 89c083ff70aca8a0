"""A comparison, as the terminal shows it."""

from rich import box
from rich.console import Console
from rich.table import Table

from nextop._estimates import Estimate
from nextop.board._report import Comparison


def print_comparison(comparison: Comparison) -> None:
    count, reference = len(comparison.scenarios), comparison.standings[0].cost.mean
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("policy", overflow="fold")
    for heading in ("mean", "±", "change", "interval"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("verdict", no_wrap=True)
    for standing in comparison.standings:
        cost = standing.cost
        margin = "" if cost.high is None else _number(cost.high - cost.mean)
        change = _change(standing.change, reference)
        table.add_row(standing.policy, _number(cost.mean), margin, *change, standing.verdict)
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    place = comparison.scenarios[0] if count == 1 else f"{count} scenarios"
    unit = ", in seconds" * comparison.is_time
    console.print(f"{comparison.measure.capitalize()}{unit}, on {place}. Lower is better.")
    console.print(table)
    console.print(comparison.basis)


def _change(change: Estimate | None, reference: float) -> tuple[str, str]:
    def shown(value: float) -> str:
        return f"{value / reference:+.1%}" if reference else f"{value:+,.1f}"

    if change is None:
        return "", ""
    if change.low is None or change.high is None:
        return shown(change.mean), ""
    return shown(change.mean), f"{shown(change.low)} to {shown(change.high)}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
