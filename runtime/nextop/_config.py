"""The gateway's TOML config."""

import datetime
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field

from nextop._errors import InputError
from nextop._jit import IS_COMPILED
from nextop.formats._respell import respelled
from nextop.formats._saved_options import SavedOptions
from nextop.formats._tidy import Tidier
from nextop.formats.values._dates import DateReader, time_zone
from nextop.formats.values._text import read_text
from nextop.protocol._instants import FIRST_MILLISECONDS
from nextop.protocol._messages import ClockKind, Encoding, Mode
from nextop.protocol._topics import Topics, level_problem
from nextop.shop._model import Objective, Plant
from nextop.shop._plant import PlantIndex

Port = Annotated[int, Meta(ge=1, le=65535)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
NotNegative = Annotated[float, Meta(ge=0, le=1e9)]

_USUAL_SEARCH_S = 2.0


class _Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class BrokerConfig(_Section, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    port: Port | None = None
    protocol: Literal["3.1.1", "5"] = "3.1.1"
    client_id: str | None = None
    keepalive_s: Annotated[int, Meta(ge=5, le=65535)] = 15
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    max_packet_bytes: Annotated[int, Meta(ge=4096)] | None = None
    max_in_flight: Annotated[int, Meta(ge=1, le=65535)] | None = None

    @property
    def uses_tls(self) -> bool:
        return self.tls or bool(self.ca_file or self.cert_file)


class JournalConfig(_Section, frozen=True, kw_only=True):
    sync: bool = True
    retention_days: Positive = 90


class LookaheadConfig(_Section, frozen=True, kw_only=True):
    seconds: NotNegative = 0
    iterations: Annotated[int, Meta(ge=0)] = 0
    cpu_share: Annotated[float, Meta(ge=0.01, le=1)] = 0.5
    outlook_depth: Annotated[int, Meta(ge=0, le=1000)] = 5
    compare_every_s: NotNegative = 3600


class MetricsConfig(_Section, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: Port = 9464


class DeployConfig(_Section, frozen=True, kw_only=True):
    public_keys: tuple[str, ...] = ()


class GatewayConfig(Plant, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A plant and how to serve it. After `read_config`, every path in it is absolute."""

    shop: str
    state_dir: str = "state"
    policy: str | None = None
    objective: Objective | None = None
    max_wait_s: NotNegative | None = None
    learn_times: bool = False
    search: bool = False  # It is no section, so that a script can still add its [lookahead].
    mode: Mode = "dispatch"
    clock: ClockKind = "wall"
    timezone: str | None = None
    encoding: Encoding = "json"
    topic_prefix: str = "nextop"
    jit: bool = True  # Accepted for older configs. It has no effect.
    repeat_s: Positive = 2
    silence_s: Positive = 120
    reorder_wait_s: NotNegative = 2
    max_open_jobs: Annotated[int, Meta(ge=1)] = 20_000
    max_source_rate: Positive = 5000
    trusted_sources: tuple[str, ...] | None = None
    embedded_port: Annotated[int, Meta(ge=0, le=65535)] | None = None
    log_format: Literal["auto", "json", "text"] = "auto"
    broker: BrokerConfig | None = None
    journal: JournalConfig = field(default_factory=JournalConfig)
    lookahead: LookaheadConfig = field(default_factory=LookaheadConfig)
    metrics: MetricsConfig | None = None
    deploy: DeployConfig = field(default_factory=DeployConfig)
    tables: SavedOptions = field(default_factory=SavedOptions)
    bridge: dict[str, Any] | None = None  # The bridge checks it: a slip there stops no gateway.

    @property
    def plant(self) -> Plant:
        return Plant(**{name: getattr(self, name) for name in Plant.__struct_fields__})

    @property
    def topics(self) -> Topics:
        return Topics(self.topic_prefix, self.shop)

    @property
    def state_path(self) -> Path:
        return Path(self.state_dir)

    @property
    def zone(self) -> datetime.tzinfo:
        """The zone of times with no offset: the config's, else the one of all calendars, or UTC."""
        zones = {calendar.timezone for calendar in self.calendars}
        return time_zone(self.timezone or (zones.pop() if len(zones) == 1 else "UTC"))

    @property
    def chosen_objective(self) -> Objective:
        return self.objective or ("makespan" if self.policy == "makespan" else "tardiness")

    @property
    def chosen_policy(self) -> str:
        return self.policy or self.chosen_objective

    @property
    def searches(self) -> bool:
        """A gateway that only advises has no use for a better plan: nobody follows it."""
        return bool(self.lookahead.seconds or self.lookahead.iterations) and self.mode == "dispatch"

    @property
    def plans(self) -> bool:
        """Whether a plan is kept, to search on or only for the outlook."""
        wanted = self.searches or self.lookahead.outlook_depth > 0
        return wanted and IS_COMPILED


def read_config(path: Path) -> GatewayConfig:
    """Raise `InputError`, naming the file, the place and the cause, unless the config is sound."""
    text = read_text(path)
    try:
        data = tomllib.loads(text)
        return config_from_data(data, path.absolute().parent)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def config_from_data(data: dict[str, Any], folder: Path) -> GatewayConfig:
    """Check a parsed config. Its relative paths start from `folder`."""
    if isinstance(data.get("broker"), dict) and "password" in map(str.lower, data["broker"]):
        raise InputError("[broker] takes no `password`: use `password_file` or `password_env`")
    config = respelled(_typed(data, _typed(data, datetime.UTC).zone))
    if config.search and config.clock == "wall" and "seconds" not in data.get("lookahead", {}):
        lookahead = msgspec.structs.replace(config.lookahead, seconds=_USUAL_SEARCH_S)
        config = msgspec.structs.replace(config, lookahead=lookahead)
    _check(config)
    return _with_absolute_paths(config, folder)


def _typed(data: dict[str, Any], zone: datetime.tzinfo) -> GatewayConfig:
    dates = DateReader()

    def instant(text: str, key: str) -> float:
        moment = dates.deadline(text) if key == "due" else dates.read(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()

    tidier = Tidier(instant, dates.read)
    config = tidier.convert(data, GatewayConfig)
    for key, error in tidier.ignored.items():
        is_setting = key in GatewayConfig.__struct_fields__
        hint = f"unknown key {key!r}; settings go above the first [section]"
        raise InputError(hint if is_setting else error)
    return config


def _check(config: GatewayConfig) -> None:
    PlantIndex(config)
    for span in config.maintenance:
        if span.end >= FIRST_MILLISECONDS:
            raise InputError(
                f"maintenance of {span.machine!r}: give epoch seconds, not milliseconds"
            )
    levels = [("shop", config.shop), *(("machine", machine.id) for machine in config.machines)]
    levels += [("topic_prefix", level) for level in config.topic_prefix.split("/")]
    for place, name in levels:
        if problem := level_problem(name):
            raise InputError(f"{place} {problem}")
    if config.lookahead.iterations and (config.clock == "wall" or config.lookahead.seconds):
        raise InputError('[lookahead]: `iterations` replaces `seconds`, with clock = "events"')
    if config.broker is not None:
        _check_broker(config, config.broker)


def _check_broker(config: GatewayConfig, broker: BrokerConfig) -> None:
    if config.embedded_port is not None:
        raise InputError("`embedded_port` is for the embedded broker: leave out it or [broker]")
    if broker.password_file and broker.password_env:
        raise InputError("[broker]: give `password_file` or `password_env`, not both")
    if (broker.password_file or broker.password_env) and not broker.username:
        raise InputError("[broker]: a password needs a `username`")
    if broker.key_file and not broker.cert_file:
        raise InputError("[broker]: `key_file` needs a `cert_file`")


def _with_absolute_paths(config: GatewayConfig, folder: Path) -> GatewayConfig:
    def absolute(path: str) -> str:
        return str(folder / path)

    broker, policy = config.broker, config.policy
    if broker is not None:
        names = ("password_file", "ca_file", "cert_file", "key_file")
        paths = {name: absolute(path) for name in names if (path := getattr(broker, name))}
        broker = msgspec.structs.replace(broker, **paths)
    return msgspec.structs.replace(
        config,
        state_dir=absolute(config.state_dir),
        policy=absolute(policy) if policy and policy.lower().endswith(".onnx") else policy,
        broker=broker,
        deploy=DeployConfig(public_keys=tuple(map(absolute, config.deploy.public_keys))),
    )
