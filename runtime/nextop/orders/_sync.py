"""Compares an export with the live shop. It changes nothing, and returns the events to send."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._words import counted, some_of
from nextop.formats._options import ReadOptions
from nextop.formats._scenario import Export, read_export
from nextop.journal._journal import JournalReader
from nextop.orders._changes import Change, Comparison
from nextop.orders._lots import Lots, lots_by_row, pieces_of
from nextop.orders._releases import ERP_HOLD, counts_from_now, release_events
from nextop.orders._updates import Updater
from nextop.orders._wording import order_text
from nextop.shop._events import JobCancelled, JobReleased, JobUpdated, Undo
from nextop.shop._levers import material_date
from nextop.shop._model import Job
from nextop.shop._reading import open_lots
from nextop.shop._routing import for_quantity, routed
from nextop.shop._shop import Shop

_MOST_MISSING = 0.2  # of the open orders, to cancel without being forced
_LONGEST_MISSING_END = 2
_ALL_FIELDS = frozenset((*Job.__struct_fields__, "status"))


def whole_export(file: Path, options: ReadOptions) -> Export:
    """Raise `InputError` for a file that is faulty, empty or cut off."""
    export = read_export(file, options)
    if export.cut_off:
        raise InputError(f"{file}: its last line breaks off, so it is cut short; export it again")
    if not (export.scenario.jobs or export.closed or export.faulty):
        raise InputError(f"{file}: it holds no orders; export it again")
    return export


def compare(
    config: GatewayConfig,
    shop: Shop,
    file: Path,
    read: ReadOptions | Export,
    now: float,
    cancel_missing: bool = False,
    force: bool = False,
) -> Comparison:
    """`read` says how to read the file, or is its `whole_export`."""
    export = read if isinstance(read, Export) else whole_export(file, read)
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        sync = _Sync(config, shop, journal, export, now)
        sync.follow_open_orders()
        sync.follow_closed_orders()
    found = sync.found
    found.missing = sync.missing()
    if cancel_missing and not force:
        _require_whole(file, found.missing, list(sync.live))
    for name in found.missing:
        if cancel_missing:
            event = JobCancelled(name, "missing from the ERP's export")
            found.add(event, Change(name, "cancelled", new="missing from the file"))
        else:
            found.add(None, Change(name, "missing", new="still open"))
    found.faults += [f"order {name!r} is left alone: {why}" for name, why in export.faulty.items()]
    found.notes += sync.notes()
    return found


def _require_whole(file: Path, missing: list[str], live: list[str]) -> None:
    """An export that was cut between two lines looks sound, but lacks many orders or the latest."""
    lacking = set(missing)
    end = sum(1 for _ in itertools.takewhile(lacking.__contains__, reversed(live)))
    if len(missing) > min(max(2, _MOST_MISSING * len(live)), max(1, len(live) / 2)):
        sign = f"{len(missing)} of the {len(live)} open orders"
    elif end > _LONGEST_MISSING_END:
        sign = f"all of the latest {end} open orders"
    else:
        return
    raise InputError(
        f"{file}: it lacks {sign}, so it may be cut short, and nothing was changed; "
        "if they are really gone, run `nextop sync --cancel-missing --force`"
    )


class _Sync:
    def __init__(
        self, config: GatewayConfig, shop: Shop, journal: JournalReader, export: Export, now: float
    ) -> None:
        self.found = Comparison()
        self._shop, self._journal, self._export = shop, journal, export
        self._zone, self._now = config.zone, now
        self._updater = Updater(
            self.found, shop.plant, self._zone, now, self._is_delivered, journal.furthest
        )
        self._listed = {job.id for job in export.scenario.jobs} | {*export.closed, *export.faulty}
        self.live = {name: job for name, (job, _) in open_lots(shop).items()}
        self._lots = lots_by_row(shop, self._listed)
        self._noted: dict[str, list[str]] = defaultdict(list)

    def follow_open_orders(self) -> None:
        scenario, split = self._export.scenario, {n for n, j in self.live.items() if j.split_from}
        events = release_events(scenario, self._shop.plant.plant, self._now)
        rows = zip(scenario.jobs, events, strict=True)
        # A lot's own row comes last, to overrule what its order's row passes on to it.
        for given, event in sorted(rows, key=lambda row: row[0].id in split):
            lots, stated = self._lots[given.id], self._export.fields or _ALL_FIELDS
            stated = self._export.fields_by_job.get(given.id, stated)
            if counts_from_now(scenario, given):
                stated -= {"release", "due", "not_before"}
            self._reopen(lots, event.job, "quantity" in stated)
            if lots.open:
                self._follow(lots, event.job, stated)
            else:
                self._release(event)

    def follow_closed_orders(self) -> None:
        for order, outcome in self._export.closed.items():
            lots = self._lots[order]
            for live in lots.open:
                name, steps = live.id, len(live.operations)
                if outcome == "cancelled":
                    event = JobCancelled(name, "cancelled in the ERP")
                    self.found.add(event, Change(name, "cancelled", new="by its status"))
                elif lots.ended or lots.forgotten:  # The ERP may have taken one lot for all.
                    self._noted["closed in the file, but only partly made here"].append(name)
                elif self._journal.furthest(name) == steps:
                    self._noted["closed in the file, but sent back on the floor"].append(name)
                else:
                    change = Change(name, "closed", new="by its status")
                    self.found.add(JobUpdated(name, steps_done=steps), change)

    def missing(self) -> list[str]:
        listed = self._listed
        return [
            n for n, job in self.live.items() if n not in listed and job.split_from not in listed
        ]

    def notes(self) -> Iterator[str]:
        for text, names in self._noted.items():
            yield f"{counted(len(names), 'order')} {text}: {some_of(names)}"

    def _reopen(self, lots: Lots, wanted: Job, has_quantity: bool) -> None:
        """Bring back the cancelled lots whose pieces the export still wants."""
        for job in lots.cancelled:
            lacking = lots.lacking(wanted.quantity)
            is_last_resort = not lots.open and (lacking > 0 or not lots.ended)
            if is_last_resort or not has_quantity or pieces_of(job) <= lacking:
                change = Change(job.id, "reopened", new=order_text(job, self._zone))
                self.found.add(Undo(job.id, "cancel"), change)
                lots.open.append(job)
        lots.open.sort(key=lambda job: job.id != wanted.id)

    def _follow(self, lots: Lots, wanted: Job, stated: frozenset[str]) -> None:
        """The first lot that can take a change of quantity takes all of it."""
        if "quantity" not in stated:
            wanted = replace(wanted, quantity=lots.open[0].quantity)
        lacking, going = lots.lacking(wanted.quantity) * ("quantity" in stated), []
        is_whole = not (lots.open[0].split_off or lots.open[0].split_from)
        for live in lots.open:
            more = lacking if is_whole or live.lot + lacking > 0 else 0.0
            quantity, lacking = live.quantity + more, lacking - more
            own = replace(wanted, quantity=wanted.quantity if is_whole else quantity)
            if wanted.operations and own.quantity != wanted.quantity:
                own = for_quantity(self._shop.plant, wanted, quantity)
            is_begun = bool(live.steps_done or live.quantity_done) or self._is_running(live.id)
            going.append(self._updater.update(live, own, stated, is_begun))
            self._note_late_dates(going[-1], wanted, is_begun and "release" in stated)
        if lacking:
            self.found.faults.append(
                f"order {wanted.id!r} keeps its quantity: none of its open lots can give up "
                f"{-lacking:g} pieces; cancel a lot, or take back its split"
            )
        self._updater.move_on(going, lots.ended, wanted)
        for live in going:
            if "status" in stated:
                self._updater.hold(live, wanted)
            if live.held and not (wanted.held or live.hold_reason.startswith(ERP_HOLD)):
                self._noted["held here, and not by an export"].append(live.id)

    def _note_late_dates(self, live: Job, wanted: Job, has_started: bool) -> None:
        """Say so where a date in the file comes too late to hold anything up."""
        if has_started and wanted.release > max(self._now, live.release):
            text = "begun, so a later start is not followed (a material date would be)"
            self._noted[text].append(live.id)
        begun = range(min(live.steps_done + self._is_running(live.id), len(live.operations)))
        if any((material_date(live, step) or 0) > self._now for step in begun):
            self._noted["past the step that still waits for material in the file"].append(live.id)

    def _release(self, event: JobReleased) -> None:
        job, closed = self._without_forgotten(event.job), self._shop.closed.get(event.job.id)
        whole = routed(self._shop.plant, job)
        if closed is None and not self._journal.was_released(job.id):
            change = Change(job.id, "new", new=order_text(whole, self._zone))
            self.found.new_and_held |= {job.id} if job.held else set()
            self.found.add(replace(event, job=job), change)
        elif closed is None:
            self._noted["open in the file, but closed here long ago"].append(job.id)
        elif closed.outcome == "scrapped":
            self._noted["open in the file, but scrapped on the floor"].append(job.id)
        elif closed.outcome == "finished" or closed.steps_done >= len(whole.operations):
            self._noted["open in the file, but finished on the floor"].append(job.id)
        else:
            if closed.remains is not None:
                job = replace(job, scrapped=max(job.scrapped, closed.remains.job.scrapped))
            if closed.steps_done > job.steps_done:
                job = replace(job, steps_done=closed.steps_done, quantity_done=0)
            text = order_text(replace(whole, steps_done=job.steps_done), self._zone)
            self.found.add(JobReleased(job), Change(job.id, "reopened", new=text))

    def _without_forgotten(self, job: Job) -> Job:
        """The shop would take a component that it no longer remembers for a missing one."""

        def left(components: tuple[str, ...]) -> tuple[str, ...]:
            known = self._shop.closed
            return tuple(n for n in components if n in known or not self._is_delivered(n))

        operations = tuple(replace(step, after=left(step.after)) for step in job.operations)
        return replace(job, after=left(job.after), operations=operations)

    def _is_delivered(self, name: str) -> bool:
        shop = self._shop
        if name in shop.job_index or name in shop.pending:
            return self._export.closed.get(name) == "completed"
        if name in shop.closed:
            return shop.closed[name].is_delivered
        return self._journal.was_released(name)

    def _is_running(self, name: str) -> bool:
        dispatch = self._shop.dispatch_of(name)
        return dispatch is not None and self._shop.is_started(dispatch)
