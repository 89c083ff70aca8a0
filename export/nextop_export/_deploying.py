"""Sending a signed deployment to a gateway, and the guard against a worse model."""

import hashlib
import time

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.policies._model_file import Model
from nextop.protocol._deployment import MAX_MODEL_BYTES, Action, Deployment
from nextop.protocol._messages import DeployResult, Outgoing, PolicyInfo, decode
from nextop_export._signing import signed


class Comparison(msgspec.Struct, frozen=True):
    """What `nextop evaluate --record` leaves in a model's metadata."""

    objective: str
    cost: float
    baseline: str
    baseline_cost: float
    baseline_digest: str | None = None


def recorded_comparison(model: Model) -> Comparison | None:
    try:
        return msgspec.convert(model.info.evaluation.get("comparison"), Comparison | None)
    except msgspec.ValidationError as error:
        raise InputError(f"{model.name}: its recorded evaluation is damaged: {error}") from None


def require_no_worse(model: Model) -> None:
    found = recorded_comparison(model)
    if found is not None and not found.cost <= found.baseline_cost:
        raise InputError(
            f"{model.name}: its recorded evaluation is worse than {found.baseline}'s "
            f"({found.objective} {found.cost:g} against {found.baseline_cost:g}); "
            "try it with --shadow, or insist with --force"
        )


def doubt_about(model: Model, active: PolicyInfo) -> str | None:
    """Say why the recorded evaluation proves nothing against a gateway's active policy."""
    found = recorded_comparison(model)
    if found is None:
        return f"it has no recorded comparison with {active.name} (`nextop evaluate --record`)"
    same = (
        found.baseline_digest == active.digest if active.digest else found.baseline == active.name
    )
    return None if same else f"it was compared with {found.baseline}, but {active.name} is active"


class Courier(GatewayClient):
    def __init__(self, config: GatewayConfig, timeout_s: float) -> None:
        super().__init__(config, None, [config.topics.deploy_result], timeout_s)

    def order(
        self, key: Ed25519PrivateKey, action: Action, name: str = "", model: bytes = b""
    ) -> DeployResult:
        if len(model) > MAX_MODEL_BYTES:
            raise InputError(f"{name}: a gateway takes models of up to {MAX_MODEL_BYTES} bytes")
        status = self.wait_online()
        serial = max(time.time_ns() // 1_000_000, status.deployment_serial + 1)
        deployment = Deployment(
            gateway=status.gateway, serial=serial, action=action, name=name, model=model
        )
        return self.deliver(signed(deployment, key))

    def deliver(self, payload: bytes) -> DeployResult:
        request = hashlib.sha256(payload).hexdigest()
        results: list[DeployResult] = []

        def collect(message: Incoming) -> None:
            result = decode(message.payload, DeployResult)
            if result is not None and result.request == request:
                results.append(result)

        self.on_message = collect
        self.publish(Outgoing(self.topics.deploy, payload))
        self.wait_until(lambda: results, "no answer to the deployment (see `nextop status`)")
        return results[0]
