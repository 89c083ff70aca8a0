"""Checks a schedule against its scenario as the docs describe them, with none of nextop's code."""

import itertools
from collections import Counter, defaultdict
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import msgspec

TOLERANCE = 1e-5
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class InfeasibleError(AssertionError):
    pass


def check(scenario, schedule):
    """Return the makespan and weighted tardiness, or raise `InfeasibleError` at the first fault.

    Each argument is the parsed JSON, or the `Scenario` or `Schedule` that it stands for.
    """
    scenario, schedule = (msgspec.to_builtins(x, enc_hook=float) for x in (scenario, schedule))
    plant = _Plant(scenario)
    steps = {
        (job["id"], number): step
        for job in scenario.get("jobs", ())
        for number, step in enumerate(plant.steps_of(job))
    }
    listed = Counter((run["job"], run["step"]) for run in schedule["operations"])
    _require(listed.keys() == steps.keys(), f"missing or unknown: {listed.keys() ^ steps.keys()}")
    _require(listed.total() == len(steps), "an operation ran twice")
    factors = {(a["job"], a["step"]): a["factor"] for a in scenario.get("actuals", ())}
    by_job, by_machine = defaultdict(list), defaultdict(list)
    for run in sorted(schedule["operations"], key=lambda run: (run["start"], run["end"])):
        key = run["job"], run["step"]
        _check_length(plant, run, steps[key], factors.get(key, 1))
        by_job[run["job"]].append(run)
        by_machine[run["machine"]].append(run)
    for machine, runs in by_machine.items():
        _check_machine(plant, machine, runs, steps)
    totals = {"makespan": 0.0, "tardiness": 0.0}
    for job in scenario.get("jobs", ()):
        end = _check_job(plant, job, sorted(by_job[job["id"]], key=lambda run: run["step"]))
        due = job.get("release", 0) if job.get("due") is None else job["due"]
        totals["makespan"] = max(totals["makespan"], end)
        totals["tardiness"] += job.get("weight", 1) * max(0, end - due)
    for name, total in totals.items():
        stated = schedule.get(name, total)
        _require(abs(stated - total) <= TOLERANCE + 1e-9 * total, f"{name} should be {total}")
    return totals


def _require(condition, message):
    if not condition:
        raise InfeasibleError(message)


def _same(first, second):
    return abs(first - second) <= TOLERANCE


def _name(run):
    return f"{run['job']} step {run['step']} on {run['machine']} ({run['start']} to {run['end']})"


def _check_job(plant, job, runs):
    _require(
        runs[0]["start"] >= job.get("release", 0) - TOLERANCE,
        f"{_name(runs[0])} starts before its release",
    )
    for before, run in itertools.pairwise(runs):
        _require(
            run["start"] >= before["end"] - TOLERANCE,
            f"{_name(run)} starts before the step before it ends",
        )
        arrival = before["end"] + plant.transport(before["machine"], run["machine"])
        _require(run["start"] >= arrival - TOLERANCE, f"{_name(run)} starts during its transport")
    factories = {plant.machines[run["machine"]].get("factory") for run in runs}
    _require(len(factories) == 1, f"{job['id']} runs in more than one factory")
    return runs[-1]["end"]


def _check_machine(plant, machine, runs, steps):
    for before, run in itertools.pairwise(runs):
        _require(run["start"] >= before["end"] - TOLERANCE, f"{_name(run)} overlaps another run")
    family = plant.machines[machine].get("family")
    outages = plant.spans("downtime", machine)
    for run in runs:
        wanted = steps[run["job"], run["step"]]["family"]
        setup = plant.changeover(machine, family, wanted)
        _require(_same(run.get("setup", 0), setup), f"{_name(run)} needs a changeover of {setup}")
        family = wanted or family
        for start, end in outages:
            clear = run["end"] <= start + TOLERANCE or run["start"] >= end - TOLERANCE
            _require(clear, f"{_name(run)} runs during downtime")


def _check_length(plant, run, step, factor):
    machine, start, end = run["machine"], run["start"], run["end"]
    _require(machine in plant.machines, f"{_name(run)}: there is no such machine")
    times = [step["times"][name] for name in plant.names_of(machine) if name in step["times"]]
    _require(times, f"{_name(run)}: the machine cannot do this step")
    planned = run.get("setup", 0) + times[0]
    actual = run.get("setup", 0) + times[0] * factor
    _require(plant.is_open(machine, start), f"{_name(run)} starts in a break")
    if plant.pauses(machine) if step["pausable"] is None else step["pausable"]:
        worked = plant.working_time(machine, start, end)
        _require(end >= start and _same(worked, actual), f"{_name(run)} has the wrong duration")
        _require(plant.is_open(machine, end), f"{_name(run)} ends in a break")
    else:  # It must fit as planned. If it then takes longer, it runs on into the break.
        fits = _same(plant.working_time(machine, start, start + planned), planned)
        _require(fits, f"{_name(run)} may not pause, and does not fit before a break")
        _require(_same(end - start, actual), f"{_name(run)} has the wrong duration")


class _Plant:
    def __init__(self, scenario):
        self.scenario = scenario
        self.products = {product["id"]: product for product in scenario.get("products", ())}
        self.calendars = {calendar["id"]: calendar for calendar in scenario.get("calendars", ())}
        machines = scenario.get("machines") or [
            {"id": name}
            for job in scenario.get("jobs", ())
            for step in self.steps_of(job)
            for name in step["times"]
        ]
        self.machines = {machine["id"]: machine for machine in machines}
        start = datetime.fromisoformat(scenario.get("start") or "1970-01-01")
        self.zero = (start if start.tzinfo else start.replace(tzinfo=UTC)).astimezone(UTC)

    def steps_of(self, job):
        own = job.get("operations")
        product = {} if own else self.products[job["product"]]
        for step in own or product["routing"]:
            setup, quantity = (0, 1) if own else (step.get("setup", 0), job.get("quantity", 1))
            yield {
                "times": {
                    name: step.get("setups", {}).get(name, setup) + quantity * each
                    for name, each in step["times"].items()
                },
                "family": step.get("family") or job.get("family") or product.get("family"),
                "pausable": step.get("pausable"),
            }

    def names_of(self, machine):
        """The names that mean a machine, from the most specific."""
        return [machine, self.machines[machine].get("work_centre")]

    def spans(self, kind, machine):
        return [
            (span["start"], span["end"])
            for span in self.scenario.get(kind, ())
            if span["machine"] in self.names_of(machine) and span["end"] > span["start"]
        ]

    def changeover(self, machine, before, after):
        if before is None or after is None or before == after:
            return 0
        matches = [(False, -3, 0, 0)]
        for position, entry in enumerate(self.scenario.get("changeovers", ())):
            ends, listed = (entry.get("from", "*"), entry.get("to", "*")), entry.get("machines", ())
            here = not listed or set(listed) & set(self.names_of(machine))
            if here and ends[0] in ("*", before) and ends[1] in ("*", after):
                matches.append((bool(listed), -ends.count("*"), position, entry["time"]))
        return max(matches)[-1]

    def transport(self, origin, target):
        if origin == target:
            return 0
        origins, targets = [*self.names_of(origin), "*"], [*self.names_of(target), "*"]
        matches = [(-5, 0, 0)]
        for position, entry in enumerate(self.scenario.get("transport", ())):
            source, goal = entry.get("from", "*"), entry.get("to", "*")
            if source in origins and goal in targets:
                vagueness = origins.index(source) + targets.index(goal)
                matches.append((-vagueness, position, entry["time"]))
        return max(matches)[-1]

    def pauses(self, machine):
        return self.calendars.get(self.machines[machine].get("calendar"), {}).get("pause", True)

    def is_open(self, machine, instant):
        """Tell whether an instant lies in working time or on its edge."""
        return self.working_time(machine, instant - 1e-3, instant + 1e-3) > 0

    def working_time(self, machine, start, end):
        """Cut the span at every edge, and add up the pieces that are in a shift and not stopped."""
        calendar = self.calendars.get(self.machines[machine].get("calendar"))
        shifts = [(start, end)] if calendar is None else list(self._shifts(calendar, start, end))
        stops = self.spans("maintenance", machine)
        edges = {edge for span in shifts + stops for edge in span if start < edge < end}
        return sum(
            high - low
            for low, high in itertools.pairwise(sorted({start, end} | edges))
            if any(a <= low and high <= b for a, b in shifts)
            and not any(a <= low and high <= b for a, b in stops)
        )

    def _shifts(self, calendar, start, end):
        zone = ZoneInfo(calendar.get("timezone", "UTC"))
        first, last = ((self.zero + timedelta(seconds=t)).toordinal() for t in (start, end))

        def instant(ordinal, clock):
            hour, *rest = map(int, clock.split(":"))
            day = date.fromordinal(ordinal + hour // 24)
            return (datetime.combine(day, time(hour % 24, *rest), zone) - self.zero).total_seconds()

        for ordinal in range(first - 2, last + 2):
            day = date.fromordinal(ordinal)
            if day.isoformat() in calendar.get("holidays", ()):
                continue
            for shift in calendar["shifts"]:
                if DAYS[day.weekday()] in shift.get("days", DAYS[:5]):
                    opens, closes = (list(map(int, shift[k].split(":"))) for k in ("start", "end"))
                    overnight = (*closes, 0)[:3] <= (*opens, 0)[:3]
                    yield (
                        instant(ordinal, shift["start"]),
                        instant(ordinal + overnight, shift["end"]),
                    )
