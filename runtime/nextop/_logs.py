"""Logs with named fields: a JSON object a line for a service, plain lines for a terminal."""

import datetime
import json
import logging
import sys
import time

from nextop._printable import printable

_MOST_LINES, _PER_S = 200, 10.0


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        level, message = record.levelname.lower(), record.getMessage()
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        if self._as_json:
            head = {"time": when.isoformat(timespec="milliseconds"), "level": level}
            return json.dumps(head | {"message": message} | fields, default=str)
        details = "".join(f" {name}={value!r}" for name, value in fields.items() if value != "")
        return printable(f"{when.astimezone():%H:%M:%S} {level:7} {message}{details}")


class _Throttle(logging.Filter):
    """A sender gone wild must not fill the disk that the journal is on."""

    def __init__(self) -> None:
        super().__init__()
        self._since, self._lines = 0.0, 0

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._since > _PER_S:
            if self._lines > _MOST_LINES:
                dropped = {"lines_dropped": self._lines - _MOST_LINES}
                record.fields = getattr(record, "fields", {}) | dropped
            self._since, self._lines = time.monotonic(), 0
        self._lines += 1
        return self._lines <= _MOST_LINES or "alarm" in getattr(record, "fields", {})


def start_logging(style: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Formatter(style == "json" or (style == "auto" and not sys.stderr.isatty()))
    )
    handler.addFilter(_Throttle())
    logger = logging.getLogger("nextop")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
