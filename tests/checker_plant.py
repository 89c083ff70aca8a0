"""What `checker` needs to know of a plant, worked out with none of nextop's code."""

import itertools
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Plant:
    def __init__(self, scenario):
        self.scenario = scenario
        self.products = {product["id"]: product for product in scenario.get("products", ())}
        self.calendars = {calendar["id"]: calendar for calendar in scenario.get("calendars", ())}
        self.operators = {operator["id"]: operator for operator in scenario.get("operators", ())}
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
        quantity = job.get("quantity", 1)
        lot = quantity - job.get("scrapped", 0) - job.get("split_off", 0)
        for number, step in enumerate(own or product["routing"]):
            left = lot - (job.get("quantity_done", 0) if number == job.get("steps_done", 0) else 0)
            times = {}
            for name, each in step["times"].items():
                if own:
                    fixed = step.get("fixed", {}).get(name, 0)
                    times[name] = fixed, (each - fixed) * (left / quantity if quantity else 1)
                else:
                    times[name] = (
                        step.get("setups", {}).get(name, step.get("setup", 0)),
                        each * left,
                    )
            name = (step.get("label") or str(number)).lstrip("0")
            dates = {key.lstrip("0"): date for key, date in job.get("not_before", {}).items()}
            pins = [
                pin
                for pin in job.get("pins", ())
                if (pin["label"].lstrip("0") == name if "label" in pin else pin["step"] == number)
            ]
            yield {
                "not_before": max(
                    dates.get(name, step.get("not_before")) or 0, job.get("held_until") or 0
                ),
                "pin": pins[-1] if pins else None,
                "transfer": step.get("transfer_quantity"),
                "pieces": left,
                "made": lot - left,
                "times": times,
                "family": step.get("family") or job.get("family") or product.get("family"),
                "pausable": step.get("pausable"),
                "wait_after": step.get("wait_after", 0),
                "after": [*step.get("after", ()), *(() if number else job.get("after", ()))],
                "tool": step.get("tool"),
            }

    def time_on(self, machine, step):
        """Return a step's time on a machine and the setup in it, or None if it cannot run there."""
        for name in self.names_of(machine):
            if name in step["times"]:
                fixed, running = step["times"][name]
                return fixed + running / self.machines[machine].get("speed", 1), fixed
        return None

    def is_single(self, step):
        """Tell whether all of a step's machines take one job at a time."""
        able = [spec for name, spec in self.machines.items() if self.time_on(name, step)]
        return not any(spec.get("outside") or spec.get("batch_size", 1) > 1 for spec in able)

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
        """A machine that is always attended works only while one of its operators does."""
        spec = self.machines[machine]
        hours = self._hours(spec, "machines", self.names_of(machine), start, end)
        hours[1].extend(self.spans("maintenance", machine))
        crew = [
            self._hours(operator, "operators", [name], start, end)
            for name, operator in self.operators.items()
            if spec.get("skill") in operator["skills"] and spec.get("attended") != "setup"
        ]
        return _time_within(start, end, [hours], crew or [hours])

    def time_at_work(self, operator, start, end):
        hours = self._hours(self.operators[operator], "operators", [operator], start, end)
        return _time_within(start, end, [hours])

    def _hours(self, worker, key, names, start, end):
        """Return the spans in which a machine or an operator works, and those that stop it."""

        def dated(kind):
            return [
                (period["start"], period["end"])
                for period in self.scenario.get(kind, ())
                if set(names) & set(period.get(key, ()))
                or not (period.get("machines") or period.get("operators") or worker.get("outside"))
            ]

        calendar = self.calendars.get(worker.get("calendar"))
        shifts = [(start, end)] if calendar is None else list(self._shifts(calendar, start, end))
        return shifts + dated("overtime"), dated("closures")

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


def _time_within(start, end, *groups):
    """Cut a span at every edge, and add up the pieces in which one of each group is at work."""
    spans = [span for group in groups for hours in group for side in hours for span in side]
    edges = {edge for span in spans for edge in span if start < edge < end}

    def works(hours, low, high):
        is_on, is_off = (any(a <= low and high <= b for a, b in side) for side in hours)
        return is_on and not is_off

    return sum(
        high - low
        for low, high in itertools.pairwise(sorted({start, end} | edges))
        if all(any(works(hours, low, high) for hours in group) for group in groups)
    )
