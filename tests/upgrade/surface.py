"""Print the public surface of whichever nextop is on the path, one line for each promise."""

import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

import msgspec
import typer

MODULES = ("nextop", "nextop.formats", "nextop_trainer.gym")


def parameters(name, function):
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for position, parameter in enumerate(listed):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        yield f"parameter {name} {parameter.name} {place}"
        if parameter.default is parameter.empty:
            yield f"required parameter {name} {parameter.name}"
        elif isinstance(parameter.default, str | float | int | tuple | None):
            yield f"default {name} {parameter.name} {parameter.default!r}"


def names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"name {path}"
            if inspect.isclass(value) or inspect.isfunction(value):
                yield from parameters(path, value)
            own = [kind for kind in getattr(value, "__mro__", ()) if "nextop" in kind.__module__]
            for member, held in (pair for kind in own for pair in vars(kind).items()):
                if not member.startswith("_"):
                    yield f"name {path}.{member}"
                    if inspect.isfunction(held):
                        yield from parameters(f"{path}.{member}", held)


def flags():
    """Catch each typer app as the command line builds it, so that no module path is assumed."""
    main, apps = pkgutil.resolve_name("nextop._cli:main"), []
    call, argv = typer.Typer.__call__, sys.argv

    def catch(app, args, prog_name):
        apps.append((prog_name, typer.main.get_command(app)))
        if (prog_name, args) == ("nextop", ["train"]):
            call(app, args=args, prog_name=prog_name, standalone_mode=False)

    typer.Typer.__call__ = catch
    try:
        for sys.argv in (["nextop"], ["nextop", "train"]):
            main()
    finally:
        typer.Typer.__call__, sys.argv = call, argv
    for group_name, group in apps:
        for name, command in group.commands.items():
            arguments = [p for p in command.params if p.param_type_name == "argument"]
            yield f"command {group_name} {name}"
            for parameter in command.params:
                is_argument = parameter in arguments
                for flag in [f"#{arguments.index(parameter)}"] if is_argument else parameter.opts:
                    yield f"flag {group_name} {name} {flag}"
                    if parameter.required:
                        yield f"required flag {group_name} {name} {flag}"


def fields(kind, schemas):
    for name, schema in schemas.items():
        for field in schema.get("properties", ()):
            yield f"{kind} {name} {field}"


def surface(checkout, config_class):
    """`checkout` holds the AsyncAPI document, which another test keeps true to the code."""
    api = json.loads((checkout / "docs" / "asyncapi.json").read_text())
    keys = msgspec.json.schema(pkgutil.resolve_name(config_class))["$defs"]
    return {
        *names(),
        *flags(),
        *fields("config", keys),
        *fields("payload", api["components"]["schemas"]),
        *(f"topic {channel['address']}" for channel in api["channels"].values()),
    }


if __name__ == "__main__":
    print(*sorted(surface(Path(sys.argv[1]), sys.argv[2])), sep="\n")
