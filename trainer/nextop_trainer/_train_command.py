"""`nextop train METHOD`. Only the method that is called gets imported."""

import typer

from nextop._cli import run_group

# Each package has `_command.train` and `_exportable.exportable`.
METHOD_PACKAGES = {
    "scorer": "nextop_trainer.scorer",
    "luo-dqn": "nextop_trainer.luo_dqn",
    "lu-ddqn": "nextop_trainer.lu_ddqn",
    "d3qpn": "nextop_trainer.d3qpn",
    "etdqn": "nextop_trainer.etdqn",
    "mdrl": "nextop_trainer.mdrl",
}


def train(context: typer.Context) -> None:
    """Train a policy: the default scorer, or one of the five published methods."""
    commands = {name: f"{package}._command:train" for name, package in METHOD_PACKAGES.items()}
    run_group("nextop train", train.__doc__ or "", commands, context.args)


train.command_options = {  # type: ignore[attr-defined]
    "add_help_option": False,
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
}
