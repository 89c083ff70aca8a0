"""Which of a job's steps its material date is for."""

from nextop._words import counted, some_of
from nextop.formats.tables._owners import constant
from nextop.formats.tables._progress import Steps, steps_called
from nextop.formats.tables._terms import Terms
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table


class Material:
    """Where the step is not known, the date holds up all that is left of the job."""

    def __init__(self, table: Table, terms: Terms) -> None:
        self._table, self._terms = table, terms
        self._unplaced: list[str] = []

    def of_order(self, name: str, row: Row, steps: Steps, steps_done: int) -> dict[int, float]:
        """Return the date in an order's row, by its step."""
        date = self._terms.instant("not_before", [row], f"job {name!r}")
        if not date or steps_done >= len(steps):
            return {}
        if (step := self._named([row], steps)) is None:
            self._unplaced.append(name)
        return {steps_done if step is None else step: date}

    def of_steps(self, name: str, rows: list[list[Row]], steps: Steps) -> list[float | None]:
        """Return the date in each step's rows. One that all of them repeat is the order's."""
        owner = f"a step of job {name!r}"
        dates = [self._terms.instant("not_before", own, owner) or None for own in rows]
        step = self._named([row for own in rows for row in own], steps)
        if step is None or len(set(dates)) > 1:
            return dates
        return [date if number == step else None for number, date in enumerate(dates)]

    def note_unplaced(self) -> None:
        if not self._unplaced:
            return
        table, given = self._table, self._table.options.material_step
        orders = f"{counted(len(self._unplaced), 'order')} ({some_of(self._unplaced, 3)})"
        cure = (
            "since they lack the step that is named for it"
            if given or "material_step" in table
            else "so if only a later step needs it, name that, as in --material-step 40"
        )
        table.note(f"{table.header('not_before')!r} holds up all that is left of {orders}, {cure}")

    def _named(self, rows: list[Row], steps: Steps) -> int | None:
        text = constant(self._table, "material_step", rows) or self._table.options.material_step
        return next(iter(steps_called(text, steps)), None) if text else None
