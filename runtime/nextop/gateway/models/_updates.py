"""Model updates: checked beside the dispatcher, and swapped in between two decisions."""

import hashlib
import logging
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.gateway._shadow import ShadowModel
from nextop.gateway.models._store import MODELS_KEPT, Loaded, ModelStore
from nextop.journal._models import Stored
from nextop.protocol._deployment import Deployment, read_public_key, verified
from nextop.protocol._messages import Alarm, DeployResult, Outgoing, encode
from nextop.shop.saving._snapshot import Snapshot, take_snapshot

TRIAL_LIMIT_S = 300.0

_log = logging.getLogger("nextop")


class _Trial(NamedTuple):
    request: str
    deployment: Deployment
    outcome: Future[tuple[Stored | None, Loaded]]
    deadline: float


class Updates:
    """`active` and `shadow` are what the gateway should decide with."""

    def __init__(self, config: GatewayConfig, gateway_id: str) -> None:
        self.store = ModelStore(config)
        self.conditions: list[Alarm] = []
        self._config = config
        self._gateway_id = gateway_id
        self._keys = [read_public_key(Path(path)) for path in config.deploy.public_keys]
        self._trial: _Trial | None = None
        self._fallbacks = 0
        shelf = self.store.shelf
        usable = filter(None, map(self._load_or_warn, reversed(shelf.deployed)))
        self.active = next(usable, None) or self.store.load(None)
        self.shadow = self._load_or_warn(shelf.shadow) if shelf.shadow else None

    @property
    def busy(self) -> bool:
        return self._trial is not None

    def receive(self, payload: bytes, gateway: Gateway, at: Moment) -> list[Outgoing]:
        request = hashlib.sha256(payload).hexdigest()
        if self._trial is not None and self._trial.request == request:
            return []
        try:
            deployment = verified(payload, self._keys)
            self._admit(deployment)
            if deployment.action == "end-shadow":
                self.store.change(shadow=None)
                self.shadow = gateway.decider.shadow = None
                return self._answer(request, None, "the shadow model is gone")
            self._begin(request, deployment, gateway, at)
        except (InputError, OSError) as error:
            return self._answer(request, error)
        return []

    def poll(self, gateway: Gateway, at: Moment) -> list[Outgoing]:
        """Swap in a model that has passed its trial, and swap out one that fails in service."""
        trial = self._trial
        if trial is None:
            self._retire_if_failing(gateway, at)
        if trial is None or not (trial.outcome.done() or at.steady > trial.deadline):
            return []
        self._trial = None
        try:
            if not trial.outcome.done():
                raise InputError(f"the trial took longer than {TRIAL_LIMIT_S:g} s")
            outcome = self._adopt(trial.deployment, *trial.outcome.result(), gateway)
        except Exception as error:  # Whatever a new model does in its trial, the old one goes on.
            return self._answer(trial.request, error)
        return self._answer(trial.request, None, outcome)

    def _load_or_warn(self, stored: Stored) -> Loaded | None:
        try:
            return self.store.load(stored)
        except (InputError, OSError) as error:
            message = f"the deployed model is not used: {error}"
            self.conditions.append(Alarm("model_unusable", stored.name, message))
            return None

    def _admit(self, deployment: Deployment) -> None:
        shelf = self.store.shelf
        if deployment.gateway != self._gateway_id:
            raise InputError("it was signed for another gateway")
        if deployment.serial <= shelf.serial:
            raise InputError(f"serial {deployment.serial} is not newer than {shelf.serial}")
        self.store.change(serial=deployment.serial)  # Even one that fails cannot be played again.
        if self._trial is not None:
            raise InputError("another deployment is on trial; try again")
        if deployment.action == "rollback" and not shelf.deployed:
            raise InputError("nothing to roll back: the config's policy is active")
        if deployment.action == "end-shadow" and shelf.shadow is None:
            raise InputError("there is no shadow model")
        if deployment.action == "shadow" and self._config.mode == "shadow":
            raise InputError("this gateway only advises: deploy the model without --shadow")

    def _begin(self, request: str, deployment: Deployment, gateway: Gateway, at: Moment) -> None:
        outcome: Future[tuple[Stored | None, Loaded]] = Future()
        self._trial = _Trial(request, deployment, outcome, at.steady + TRIAL_LIMIT_S)
        arguments = deployment, take_snapshot(gateway.shop), outcome
        threading.Thread(target=self._try, args=arguments, name="trial", daemon=True).start()

    def _try(
        self, deployment: Deployment, shop: Snapshot, outcome: Future[tuple[Stored | None, Loaded]]
    ) -> None:
        try:
            if deployment.action == "rollback":
                stored = (None, *self.store.shelf.deployed)[-2]
            else:
                self.store.sweep()
                stored = self.store.keep(deployment.name, deployment.model)
            outcome.set_result((stored, self.store.load(stored, shop)))
        except Exception as error:
            outcome.set_exception(error)

    def _adopt(
        self, deployment: Deployment, stored: Stored | None, loaded: Loaded, gateway: Gateway
    ) -> str:
        shelf, decider = self.store.shelf, gateway.decider
        if deployment.action == "shadow":
            self.store.change(shadow=stored)
            self.shadow, decider.shadow = loaded, ShadowModel(loaded.policy)
            return f"{loaded.info.name} runs as the shadow model"
        deployed: tuple[Stored | None, ...] = shelf.deployed[:-1]
        if deployment.action == "activate":
            deployed = (*(old for old in shelf.deployed if old != stored), stored)[-MODELS_KEPT:]
        promoted = bool(stored and shelf.shadow and shelf.shadow.digest == stored.digest)
        decider.use(loaded.policy)
        try:
            self.store.change(deployed=deployed, shadow=None if promoted else shelf.shadow)
        except OSError:
            decider.use(self.active.policy)
            raise
        self.active, self.conditions, self._fallbacks = loaded, [], decider.fallbacks
        if promoted:
            self.shadow = decider.shadow = None
        return f"{loaded.info.name} is active"

    def _retire_if_failing(self, gateway: Gateway, at: Moment) -> None:
        failures, self._fallbacks = (
            gateway.decider.fallbacks - self._fallbacks,
            gateway.decider.fallbacks,
        )
        deployed = self.store.shelf.deployed
        if failures and deployed and deployed[-1].digest == self.active.info.digest:
            message = f"{self.active.info.name} failed in service, so the one before it returns"
            gateway.alarms.incident("model_failed", self.active.info.name, message, at)
            self._begin("", Deployment(gateway="", serial=0, action="rollback"), gateway, at)

    def _answer(self, request: str, error: Exception | None, outcome: str = "") -> list[Outgoing]:
        result = DeployResult(request, "rejected" if error else "accepted", str(error or outcome))
        level = logging.WARNING if error else logging.INFO
        _log.log(level, f"deployment {result.status}", extra={"fields": {"reason": result.reason}})
        return [Outgoing(self._config.topics.deploy_result, encode(result, self._config.encoding))]
