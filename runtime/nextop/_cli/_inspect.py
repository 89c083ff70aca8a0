"""`nextop inspect`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._errors import InputError
from nextop.formats._options import ReadOptions, with_read_options
from nextop.formats._scenario import read_file
from nextop.shop._checks import unknown

if TYPE_CHECKING:
    from nextop.formats.tables.grid._table import Table


@with_read_options
def inspect(
    file: Annotated[Path, typer.Argument(help="Orders, routings, operations or a scenario.")],
    job: Annotated[
        str | None, typer.Option(metavar="ID", help="The job to work through. Default: the first.")
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Show how a file is understood: its columns, its counts, its hours and one job."""
    from nextop.formats._explanation import explain_counts, explain_job, explain_load, explain_table

    tables: list[Table] = []
    try:
        export = read_file(file, read_options, live=False, tables=tables)
    finally:  # The columns often show why a file is refused.
        for table in tables:
            print(*explain_table(table), "", sep="\n", flush=True)
    scenario = export.scenario
    jobs = {each.id: each for each in scenario.jobs}
    if job is not None and job not in jobs:
        closed = f"job {job!r} is {export.closed[job]}" if job in export.closed else None
        raise InputError(export.faulty.get(job) or f"{file}: {closed or unknown('job', job, jobs)}")
    print(*explain_counts(export), sep="\n")
    if jobs:
        print("", *explain_load(scenario), "", sep="\n")
        print(*explain_job(scenario, jobs[job] if job else scenario.jobs[0]), sep="\n")
    for cause in export.faulty.values():
        print(f"error: {cause}", file=sys.stderr)
    if export.faulty:
        raise typer.Exit(2)
