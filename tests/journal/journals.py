"""Real journals, written by the gateway's own protocol with no broker in between."""

import contextlib
import datetime
import itertools

import msgspec

from nextop._config import read_config
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._journal import Journal
from nextop.policies._registry import load_policy
from nextop.protocol._messages import Ack, decode, encode
from nextop.shop._model import (
    Absence,
    Actual,
    Calendar,
    Downtime,
    Hold,
    Job,
    Machine,
    Operation,
    Operator,
    Plant,
    Scenario,
    Shift,
    Tool,
)
from nextop.shop.floor._floor import Floor
from nextop_trainer.floor._retime import retimed, timed_back
from tests.gateway.running import write_config

MONDAY = datetime.datetime(2030, 1, 7, 6, tzinfo=datetime.UTC).timestamp()
_ids = itertools.count()


def job(name, *steps, **terms):
    """Each step is (machine, seconds)."""
    return Job(name, tuple(Operation({machine: time}) for machine, time in steps), **terms)


def config_for(folder, plant, **settings):
    """Write a config on the events clock, with every part of a plant."""
    path = write_config(folder, ["unused"], **{"clock": "events"} | settings)
    kept = [line for line in path.read_text().splitlines() if not line.startswith("machines")]
    parts = msgspec.to_builtins(Plant(**{n: getattr(plant, n) for n in Plant.__struct_fields__}))
    for name, entries in parts.items():
        for entry in entries:
            kept += [f"[[{name}]]", *(f"{key} = {_toml(value)}" for key, value in entry.items())]
    path.write_text("\n".join(kept))
    return path


def _toml(value):
    return msgspec.json.encode(value).decode().replace('":', '"=')


class Recorder(contextlib.AbstractContextManager):
    def __init__(self, path):
        self.config = config = read_config(path)
        config.state_path.mkdir(exist_ok=True)
        self._journal = Journal(config.state_path, sync=False)
        self._start()

    def restart(self):
        self.gateway.save(Moment.now())
        self._start()

    def _start(self):
        policy, run = load_policy(self.config.chosen_policy), f"run{next(_ids)}"
        self.gateway = Gateway(self.config, self._journal, policy, run, Moment.now())

    def __exit__(self, *_):
        self._journal.close()

    def exchange(self, events):
        numbered = [msgspec.structs.replace(event, id=str(next(_ids))) for event in events]
        self.gateway.receive("floor", encode(numbered, "json"), Moment.now())
        sent = self.gateway.step(Moment.now())
        self.gateway.tidy(Moment.now())
        topic = self.config.topics.acks("floor")
        return next(decode(message.payload, Ack) for message in sent if message.topic == topic)

    def at(self, seconds, *events):
        """Send events that happen so long after MONDAY, and must all be accepted."""
        ack = self.exchange([msgspec.structs.replace(e, time=MONDAY + seconds) for e in events])
        assert {result.status for result in ack.results} == {"accepted"}, ack

    def play(self, scenario):
        floor, wake_at, starts = Floor(retimed(scenario, MONDAY)), None, []
        while not floor.done:
            ack = self.exchange([*starts, *floor.advance(wake_at)])
            wake_at, starts = ack.wake_at, floor.start(list(self.gateway.shop.unstarted.values()))
            floor.hand_over(ack.handovers or ())
        return timed_back(floor.schedule(), MONDAY)


def crewed_shop():
    """Two shifts of operators, a fixture, a furnace, a supplier, an assembly, and bad luck."""
    hour = 3600

    def order(number):
        steps = (
            Operation(
                {"mill": hour * (2 + number % 3)}, label="10", tool="jig" * (number % 2) or None
            ),
            Operation({"oven": hour * (4 + number % 2)}, label="20", wait_after=600),
            Operation({"plater": hour * (5 + number)}, label="30"),
        )
        after = ("J0", "J1") if number == 5 else ()
        return Job(f"J{number}", steps, 900 * number, 20 * hour, after=after)

    shifts = {"early": Shift("06:00", "11:00"), "late": Shift("11:00", "16:00")}
    mills = (Machine(f"m{n}", work_centre="mill", skill="cnc", on_interrupt="resume") for n in "12")
    return Scenario(
        machines=(*mills, Machine("oven", batch_size=2), Machine("plater", outside=True)),
        calendars=tuple(Calendar(name, (shift,)) for name, shift in shifts.items()),
        operators=tuple(Operator(f"op{n}", ("cnc",), c) for n, c in enumerate([*shifts, "early"])),
        tools=(Tool("jig"),),
        jobs=tuple(map(order, range(6))),
        actuals=(Actual("J0", 0, 1.5), Actual("J2", 0, 1.25), Actual("J3", 2, 0.5)),
        downtime=(Downtime("m1", hour, 1.5 * hour),),
        holds=(Hold("J4", 2 * hour, 9 * hour),),
        absences=(Absence("op1", 6 * hour, 7 * hour),),
        start=datetime.datetime.fromtimestamp(MONDAY, datetime.UTC),
    )
