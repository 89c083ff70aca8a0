"""The errors that bad input raises. The command line prints them and exits 2."""


class InputError(ValueError):
    """A file, setting, model or argument is wrong. The message names the place and the cause."""


class EventError(InputError):
    """An event cannot be applied. It has changed nothing."""


class UnknownJobError(EventError):
    """An event names a job that is not open: not released yet, finished or cancelled."""
