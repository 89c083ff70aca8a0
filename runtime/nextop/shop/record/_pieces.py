"""What a job's counts and splits leave of it. Each step gets the pieces of the step before."""

from msgspec import UNSET
from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._routing import shown_quantity
from nextop.shop.record._entries import JobLog
from nextop.shop.record._story import Story
from nextop.shop.record._visits import Count, Visit


class Pieces:
    """Gives visits and attempts their counts. `good` and `scrap` are those of the job's last visit.

    `lots` holds, for each lot, the serial of its split and the steps and pieces that it had done.
    """

    def __init__(self, story: Story, log: JobLog) -> None:
        self.lots: dict[str, tuple[int, int, float]] = {}
        self.good = self.scrap = 0.0
        self._story = story
        self._lost, self._split_off = log.first.scrapped - log.step_scrap, log.first.split_off
        self._lost -= sum(scrap for _, scrap in log.feeders.values())
        self._finish: events.OperationFinished | None = None  # the visit's first with counts
        for visit in story.path:
            self._lost += self.scrap
            is_first, self._finish = visit is story.first_visit, None
            self.good, self.scrap = log.feeders.get(visit.position, (0, 0))
            if is_first:
                self.good, self.scrap = log.first.quantity_done, log.step_scrap
            for count in visit.counts:
                self._take(visit, count)
            visit.good, visit.scrap = self.good, self.scrap
            if visit.finish is not None:
                good, attempt = self._pieces(visit.quantity) - self.scrap, visit.attempts[-1]
                attempt.good = None if shown_quantity(story.job) is None else max(0.0, good)
                attempt.scrap = self.scrap or None

    def applied_to(self, order: Job) -> Job:
        """Return an order with the progress and the hold that its log gives it."""
        holds = self._story.holds
        reason, by = holds.why or ("", "")
        return replace(
            order,
            steps_done=self._story.here.step,
            quantity_done=self.good,
            scrapped=self._lost + self.scrap,
            split_off=self._split_off,
            held=holds.is_open_ended,
            held_until=holds.until,
            hold_reason=reason,
            held_by=by,
        )

    def _pieces(self, quantity: float) -> float:
        return max(0.0, quantity - self._lost - self._split_off)

    def _take(self, visit: Visit, count: Count) -> None:
        pieces = self._pieces(count.job.quantity)
        match event := count.entry.event:
            case events.OperationFinished():
                self._take_finish(visit, count, event, pieces)
            case events.OperationProgress():
                self.good, self.scrap = totals(event, self.good, self.scrap, pieces)
                if count.attempt is not None:
                    count.attempt.good, count.attempt.scrap = self.good, self.scrap or None
            case events.JobUpdated() if event.quantity_done is not UNSET:
                self.good = max(self.good, min(event.quantity_done, pieces - self.scrap))
            case events.JobSplit(quantity=quantity, ahead=ahead):
                if quantity > (lot := pieces - self.scrap):
                    visit.doubt(
                        "split", count.entry, f"had {lot:g} pieces, and {quantity:g} left it"
                    )
                # Pieces that go ahead are done ones. Others are done only if too few are not.
                done = quantity if ahead else max(0.0, self.good - max(0.0, lot - quantity))
                self.good, self._split_off = max(0.0, self.good - done), self._split_off + quantity
                steps_done = min(count.step + ahead, len(count.job.operations))
                self.lots[event.new_job] = count.entry.serial, steps_done, 0 if ahead else done

    def _take_finish(
        self, visit: Visit, count: Count, event: events.OperationFinished, pieces: float
    ) -> None:
        first, before = self._finish, (self.good, self.scrap)
        self.good, self.scrap = totals(event, *before, pieces)
        if first is not None:
            if self.scrap != before[1]:
                both = f"{_counts(first)} and then with {_counts(event)}"
                visit.doubt("counts", count.entry, f"was finished with {both}. The first counts")
            self.good, self.scrap = before
            return
        self._finish = event
        if self._lost and (event.good or 0) > pieces:
            left = f"but only {pieces:g} were left after the earlier steps"
            visit.doubt("pieces", count.entry, f"was finished with {_counts(event)}, {left}")


def totals(event: events.Counted, good: float, scrap: float, pieces: float) -> tuple[float, float]:
    """Return a step's good and scrap after a report. At a finish, all that is not good is lost."""
    scrap = scrap if event.scrap is None else event.scrap
    if event.good is None:
        return min(good, pieces - min(scrap, pieces)), min(scrap, pieces)
    good = min(event.good, pieces)
    is_over = isinstance(event, events.OperationFinished)
    return good, pieces - good if is_over else min(scrap, pieces - good)


def _counts(event: events.OperationFinished) -> str:
    given = (event.good, "good"), (event.scrap, "scrap")
    return " and ".join(f"{number:g} {word}" for number, word in given if number is not None)
