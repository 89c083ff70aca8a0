"""A scenario's time 0 and time zone, which turn its dates into seconds."""

import datetime
from collections.abc import Collection, Iterable

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats.values._dates import DateReader, time_zone
from nextop.formats.values._text import log
from nextop.shop._model import Calendar

EPOCH = datetime.datetime.fromtimestamp(0, datetime.UTC)


class Clock:
    """`start` stays None for a scenario that needs no dates.

    `stated` and `zone` are the files' own start and time zone. A `live` clock counts from the
    epoch, as a gateway does, unless it is given a start.
    """

    def __init__(
        self,
        options: ReadOptions,
        calendars: Iterable[Calendar],
        stated: datetime.datetime | None,
        zone: str | None,
        live: bool,
    ) -> None:
        self._live = live
        self._zone_names = sorted({calendar.timezone for calendar in calendars})
        if options.start is not None:
            try:
                stated = DateReader([options.start], options.date_order).read(options.start)
            except InputError as error:
                raise InputError(f"--start: {error}") from None
        only = self._zone_names[0] if len(self._zone_names) == 1 else None
        name = options.timezone or zone or only
        self._zone = time_zone(name) if name else stated.tzinfo if stated else None
        self.start = None if stated is None else self._local(stated)

    def begin(self, releases: Collection[datetime.datetime]) -> None:
        """Choose time 0 if nobody has: the earliest of the releases, or else today."""
        if self.start is not None:
            return
        if moments := [EPOCH] if self._live else releases:
            self.start = min(map(self._local, moments), key=datetime.datetime.timestamp)
        else:
            today = datetime.datetime.now(self._zone or datetime.UTC)
            self.start = today.replace(hour=0, minute=0, second=0, microsecond=0)
            log.warning("note: time 0 is today, %s 00:00; --start sets another", today.date())

    def seconds(self, moment: datetime.datetime) -> float:
        assert self.start is not None
        return round(self._local(moment).timestamp() - self.start.timestamp(), 6)

    def _local(self, moment: datetime.datetime) -> datetime.datetime:
        if moment.tzinfo is not None:
            return moment.astimezone(self._zone or moment.tzinfo)
        if self._zone is None and self._zone_names:
            zones = " and ".join(self._zone_names)
            raise InputError(
                f"{moment} has no time zone, and the calendars use {zones}; "
                "say which with --timezone"
            )
        return moment.replace(tzinfo=self._zone or datetime.UTC)
