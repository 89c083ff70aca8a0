"""The `nextop` command. Only the subcommand that is called gets imported."""

import io
import pkgutil
import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points, version

import typer

from nextop._errors import InputError

_RUNTIME_COMMANDS = {
    "gateway": "nextop._cli._gateway:gateway",
    "check": "nextop._cli._check:check",
    "status": "nextop._cli._status:status",
    "inspect": "nextop._cli._inspect:inspect",
    "init": "nextop._cli._init:init",
    "release": "nextop._cli._release:release",
    "sync": "nextop._cli._sync:sync",
    "orders": "nextop._cli._orders:orders",
    "promise": "nextop._cli._promise:promise",
    "what-if": "nextop._cli._what_if:what_if",
    "results": "nextop._cli._results:results",
    "board": "nextop._cli._board:board",
    "users": "nextop._cli._users:users",
    "tokens": "nextop._cli._tokens:tokens",
    "bridge": "nextop._cli._bridge:bridge",
    "backup": "nextop._cli._backup:backup",
    "restore": "nextop._cli._backup:restore",
    "history": "nextop._cli._history:history",
}
_EXTRAS = {
    "train": ("torch", "onnx", "onnxscript", "gymnasium", "scipy", "llvmlite"),
    "board": ("starlette", "uvicorn", "argon2"),
    "ray": ("ray",),
    "sparkplug": ("google", "google.protobuf"),
}


def run_group(name: str, summary: str, commands: Mapping[str, str], words: Sequence[str]) -> None:
    """Run the command that `words` names. Each value of `commands` is `module:function`."""
    app = typer.Typer(
        help=summary, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback()(lambda: None)
    for command in words[:1] if words and words[0] in commands else commands:
        function = pkgutil.resolve_name(commands[command])
        app.command(command, **getattr(function, "command_options", {}))(function)
    app(args=list(words), prog_name=name)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A job's name may not fit the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.argv[1:] == ["--version"]:
        print(f"nextop {version('nextop')}")
        return
    added = {point.name: point.value for point in entry_points(group="nextop.commands")}
    summary = "Tell each machine in a job shop what to run next."
    try:
        run_group("nextop", summary, _RUNTIME_COMMANDS | added, sys.argv[1:])
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        if error.filename is None:
            raise
        _fail(f"{error.filename}: {error.strerror}")
    except ModuleNotFoundError as error:
        for extra, modules in _EXTRAS.items():
            if error.name in modules:
                _fail(f"this needs {error.name}: install nextop with its [{extra}] extra")
        raise


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)
