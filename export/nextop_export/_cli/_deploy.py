"""`nextop keygen`, `nextop deploy` and `nextop rollback`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._login import PasswordFile, User, config_for
from nextop._errors import InputError
from nextop._printable import printable

if TYPE_CHECKING:
    from nextop.policies._model_file import Model
    from nextop.protocol._deployment import Action

Configs = Annotated[
    list[Path],
    typer.Option("--config", "-c", help="A config of the gateway. Repeat it for several gateways."),
]
Key = Annotated[Path, typer.Option(envvar="NEXTOP_DEPLOY_KEY", help="The private key.")]
Timeout = Annotated[float, typer.Option(min=0, help="Seconds to wait for each gateway.")]


def keygen(
    key: Annotated[Path, typer.Argument(help="Where the private key goes.")] = Path("deploy.key"),
) -> None:
    """Make a key pair for signing deployments. NEXTOP_KEY_PASSPHRASE, if set, encrypts it."""
    from nextop_export._signing import write_key_pair

    public = write_key_pair(key)
    print(f"Wrote {key}: keep it secret, and off the gateway.")
    print(f"Wrote {public}: put it beside the gateway's config, and add there:\n")
    print(f'[deploy]\npublic_keys = ["{public.name}"]')


def deploy(
    model: Annotated[str, typer.Argument(help="An .onnx file, or a shipped model.")],
    config: Configs,
    key: Key = Path("deploy.key"),
    shadow: Annotated[bool, typer.Option("--shadow", help="Only compare its choices.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Even if it evaluated worse.")] = False,
    timeout: Timeout = 60,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Sign a model and send it to running gateways. Exits 2 unless each of them takes it."""
    from nextop.policies._registry import load_model
    from nextop_export._deploying import require_no_worse

    loaded = load_model(model)
    if not (force or shadow):
        require_no_worse(loaded)
    action: Action = "shadow" if shadow else "activate"
    _order(config, (user, password_file), key, timeout, action, loaded, warn=not (force or shadow))


def rollback(
    config: Configs,
    key: Key = Path("deploy.key"),
    shadow: Annotated[bool, typer.Option("--shadow", help="End the shadow model.")] = False,
    timeout: Timeout = 60,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Return running gateways to the policy that they had before the last deployment."""
    _order(config, (user, password_file), key, timeout, "end-shadow" if shadow else "rollback")


def _order(
    configs: list[Path],
    login: tuple[str | None, Path | None],
    key: Path,
    timeout_s: float,
    action: "Action",
    model: "Model | None" = None,
    warn: bool = False,
) -> None:
    """Try each gateway, whatever the others have answered."""
    from nextop_export._deploying import Courier, doubt_about
    from nextop_export._signing import read_private_key

    secret, failures = read_private_key(key), 0
    name, content = (Path(model.name).name, model.content) if model else ("", b"")
    for path, config in [(path, config_for(path, *login)) for path in configs]:
        try:
            with Courier(config, timeout_s) as courier:
                active = courier.wait_online().policy
                if model and active and warn and (doubt := doubt_about(model, active)):
                    print(f"warning: {name}: {doubt}", file=sys.stderr)
                result = courier.order(secret, action, name, content)
            if result.status == "rejected":
                raise InputError(f"the gateway refused: {result.reason}")
            print(f"{config.shop}: {result.reason}", flush=True)
        except InputError as error:
            if len(configs) == 1:
                raise InputError(f"{path}: {error}") from None
            failures += 1
            print(printable(f"error: {path}: {error}"), file=sys.stderr)
    if failures:
        raise InputError(f"{failures} of the {len(configs)} gateways did not confirm it")
