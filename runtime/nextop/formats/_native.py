"""The native scenario, from JSON, and the plant file, from JSON or a gateway's TOML."""

import datetime
import tomllib
from collections.abc import Collection
from typing import Any

from nextop._errors import InputError
from nextop.formats._json import parse_json
from nextop.formats._options import ReadOptions
from nextop.formats._tidy import Tidier
from nextop.formats._versions import SCENARIO_VERSION
from nextop.formats.values._clock import Clock
from nextop.formats.values._dates import DateReader, looks_like_date, time_zone
from nextop.formats.values._names import squeezed
from nextop.formats.values._text import Source, log
from nextop.shop._model import Plant, Scenario


class Document:
    """A parsed file whose dates wait for a clock.

    `draft` is the file with a placeholder for each date. In a gateway's config, which has no
    `start`, an instant that is written as a number counts from the epoch.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name, self._options = source.name, options
        self.is_config = source.suffix == ".toml"
        self.zone: str | None = None
        self._dates: list[tuple[str, str]] = []
        try:
            self._data = self._parse(source.text)
            tidier = self._tidier(self._note_instant, self._note_date)
            self.draft = tidier.convert(self._data, Scenario)
            self._reader = DateReader((text for text, _ in self._dates), options.date_order)
            if self._dates:
                checker = self._tidier(
                    lambda text, _: self._reader.read(text).year, self._reader.read
                )
                self.draft = checker.convert(self._data, Scenario)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if tidier.ignored:
            keys = ", ".join(map(repr, list(tidier.ignored)[:12]))
            log.warning("note: %s: keys not read: %s", self.name, keys)

    @property
    def needs_dates(self) -> bool:
        """Tell whether a plant file means nothing without the date of time 0."""
        dated = self.is_config or self.moments(["start", "end"])
        spans = self.draft.maintenance or self.draft.overtime or self.draft.closures
        return bool(self.draft.calendars or (spans and dated))

    def moments(self, keys: Collection[str]) -> list[datetime.datetime]:
        """Return the instants under these keys that are written as dates."""
        return [self._reader.read(text) for text, key in self._dates if key in keys]

    def on(self, clock: Clock) -> Scenario:
        def instant(text: str, key: str) -> float:
            read = self._reader.deadline if key == "due" else self._reader.read
            seconds = clock.seconds(read(text))
            return max(0.0, seconds) if key == "release" else seconds

        def from_epoch(seconds: float) -> float:
            return seconds - clock.start.timestamp() if clock.start else seconds

        if not self._dates and not self.is_config:
            return self.draft
        tidier = self._tidier(instant, self._reader.read)
        if self.is_config:
            tidier.numeric_instant = from_epoch
        try:
            return tidier.convert(self._data, Scenario)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _tidier(self, instant: Any, date: Any) -> Tidier:
        mark = {"point": ".", "comma": ","}.get(self._options.decimal or "")
        tidier = Tidier(instant, date, mark, self._options.colon)
        # Stored scenarios of version 1 may have any key in a shift, and must go on opening.
        tidier.strict_shifts = self.is_config or "jobs" not in map(squeezed, self._data)
        return tidier

    def _note_instant(self, text: str, key: str) -> float:
        self._dates.append((text, key))
        return 0.0

    def _note_date(self, text: str) -> datetime.datetime:
        if not looks_like_date(text):
            raise InputError(f"{text!r} is not a date like 2027-03-04 or 2027-03-04 14:30")
        self._dates.append((text, "date"))
        return datetime.datetime.min

    def _parse(self, text: str | None) -> Any:
        if text is None:
            raise InputError("a plant is described in JSON or TOML, not in a workbook")
        if self.is_config:
            try:
                data = tomllib.loads(text)
            except (ValueError, RecursionError) as error:
                raise InputError(f"this is not valid TOML: {error}") from None
            settings = {squeezed(key): value for key, value in data.items()}
            if "timezone" in settings:
                self.zone = time_zone(str(settings["timezone"])).key
            return {key: value for key, value in data.items() if _is_of_plant(key, value)}
        data = parse_json(text)
        if not isinstance(data, dict):
            raise InputError('a scenario is an object, as in {"machines": [...], "jobs": [...]}')
        for key in [key for key in data if squeezed(key) == "version"]:
            _require_version(data.pop(key))
        if "makespan" in data and "operations" in data:
            raise InputError("this is a schedule, not a scenario")
        return data


def _is_of_plant(key: str, value: Any) -> bool:
    """Tell a config's plant, misspelt or not, from its settings."""
    is_tables = isinstance(value, list) and any(isinstance(item, dict) for item in value)
    return is_tables or squeezed(key) in Plant.__struct_fields__


def _require_version(version: Any) -> None:
    try:
        number = float(version)
    except (TypeError, ValueError):
        number = 0
    if number > SCENARIO_VERSION:
        raise InputError(
            f"it has version {version}, and this nextop reads up to {SCENARIO_VERSION}; upgrade it"
        )
    if number not in range(1, SCENARIO_VERSION + 1):
        raise InputError(f"version: expected 1 to {SCENARIO_VERSION}, not {version!r}")


def plant_of(plant: Plant) -> dict[str, Any]:
    """Return the fields of a scenario or a config that describe its plant."""
    return {name: getattr(plant, name) for name in Plant.__struct_fields__}
