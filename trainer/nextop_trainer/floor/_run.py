"""Playing a scenario against a running gateway, whichever clock it has."""

import time

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.mqtt._client import GatewayClient
from nextop.shop._checks import unknown
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.floor._lockstep import Lockstep
from nextop_trainer.floor._real_time import RealTime

SOURCE = "floor"
_STATUS_LAG_S = 2.0


def play_over_mqtt(
    config: GatewayConfig, scenario: Scenario, speed: float | None = None, timeout_s: float = 120
) -> Schedule:
    """Return the schedule that the gateway's dispatches make, in the scenario's own time."""
    known = [machine.id for machine in config.machines]
    for machine in scenario.machines:
        if machine.id not in known:
            raise InputError(f"the gateway's config has an {unknown('machine', machine.id, known)}")
    topics = config.topics
    if config.clock == "events":
        with lockstep_client(config, timeout_s) as client:
            _wait_for_empty_shop(client)
            zero = max(scenario.origin, client.exchange([]).time or 0.0)
            return Lockstep(client).play(scenario, zero, speed)
    subscriptions = [
        topics.acks("+"),
        topics.dispatch("+"),
        topics.withdrawn("+"),
        topics.handover("+"),
    ]
    with GatewayClient(config, None, subscriptions, timeout_s) as client:
        _wait_for_empty_shop(client)
        return RealTime(client, scenario, SOURCE, speed or 1.0).play()


def lockstep_client(config: GatewayConfig, timeout_s: float) -> GatewayClient:
    return GatewayClient(config, SOURCE, [config.topics.dispatch("+")], timeout_s)


def _wait_for_empty_shop(client: GatewayClient) -> None:
    """Simulated machines must never report on a real plant's jobs."""
    status = client.wait_online()
    if status.mode == "shadow":
        raise InputError('the gateway has mode = "shadow", and dispatches nothing')
    if status.clock != client.config.clock:
        raise InputError(f'the running gateway has clock = "{status.clock}"; restart it')
    deadline = time.monotonic() + _STATUS_LAG_S
    while status.open_jobs and time.monotonic() < deadline:
        client.poll(0.1)
        status = client.status or status
    if status.open_jobs:
        raise InputError(
            f"the gateway has {status.open_jobs} open jobs, and a simulated floor needs an empty "
            "shop; give the gateway a new `state_dir`"
        )
