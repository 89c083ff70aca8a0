"""`nextop train METHOD`. Only the method that is called gets imported."""

import typer

from nextop._cli import run_group

_COMMANDS = {
    "scorer": "nextop_trainer._cli._train_scorer:train",
    "luo-dqn": "nextop_trainer._cli._train_compound_rules:luo_dqn",
    "lu-ddqn": "nextop_trainer._cli._train_compound_rules:lu_ddqn",
    "d3qpn": "nextop_trainer._cli._train_d3qpn:train",
    "etdqn": "nextop_trainer._cli._train_etdqn:train",
    "mdrl": "nextop_trainer._cli._train_mdrl:train",
}


def train(context: typer.Context) -> None:
    """Train a policy: the default scorer, or one of the five published methods."""
    run_group("nextop train", train.__doc__ or "", _COMMANDS, context.args)


train.command_options = {  # type: ignore[attr-defined]
    "add_help_option": False,
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
}
