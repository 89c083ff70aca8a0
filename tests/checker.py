"""Checks a schedule against its scenario as the docs describe them, with none of nextop's code."""

import itertools
from collections import Counter, defaultdict

import msgspec

from tests.checker_plant import Plant

TOLERANCE = 1e-5


class InfeasibleError(AssertionError):
    pass


def check(scenario, schedule):
    """Return the makespan and weighted tardiness, or raise `InfeasibleError` at the first fault.

    Each argument is the parsed JSON, or the `Scenario` or `Schedule` that it stands for.
    """
    scenario, schedule = (msgspec.to_builtins(x, enc_hook=float) for x in (scenario, schedule))
    plant, jobs = Plant(scenario), {job["id"]: job for job in scenario.get("jobs", ())}
    steps = {
        (name, number): step
        for name, job in jobs.items()
        for number, step in enumerate(plant.steps_of(job))
        if number >= job.get("steps_done", 0)
    }
    _check_complete(plant, jobs, steps, schedule)
    parts = [run | {"is_part": True} for run in schedule.get("interrupted", ())]
    broken = {(run["job"], run["step"]) for run in parts}
    factors = {(a["job"], a["step"]): a["factor"] for a in scenario.get("actuals", ())}
    by_job, loads = defaultdict(list), defaultdict(list)
    for run in sorted(
        [*parts, *schedule["operations"]], key=lambda run: (run["start"], run["end"])
    ):
        key = run["job"], run["step"]
        run = run | steps[key] | {"factor": factors.get(key, 1), "is_broken": key in broken}
        by_job[run["job"]].append(run)
        alone = () if run.get("batch") else key
        loads[run["machine"], run["start"], run["end"], *run.get("batch", ()), *alone].append(run)
    by_machine = defaultdict(list)
    for runs in by_job.values():
        _check_overlaps(plant, runs)
    for (machine, *_), members in loads.items():
        _check_load(plant, members)
        by_machine[machine].append(members[0])
    for machine, runs in by_machine.items():
        if not plant.machines[machine].get("outside"):
            _check_machine(plant, machine, runs)
    _check_pins(plant, jobs, by_job, by_machine)
    _check_operators(plant, [members[0] for members in loads.values()])
    _check_tools(plant, [run for runs in by_job.values() for run in runs])
    ends = {name: max(run["end"] for run in runs) for name, runs in by_job.items()}
    totals = {"makespan": max((run["end"] for run in schedule["operations"]), default=0.0)}
    totals["tardiness"] = 0.0
    for name, runs in by_job.items():
        job = jobs[name]
        _check_job(plant, job, sorted(runs, key=lambda run: run["step"]), ends)
        due = job.get("release", 0) if job.get("due") is None else job["due"]
        if name not in schedule.get("held", ()):
            totals["tardiness"] += job.get("weight", 1) * max(0, ends[name] - due)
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


def _check_complete(plant, jobs, steps, schedule):
    """All must run but what is held for good, and the steps that wait for such a job."""
    resumed = {hold["job"] for hold in plant.scenario.get("holds", ())}
    never = {key for key in steps if jobs[key[0]].get("held") and key[0] not in resumed}
    while True:
        kept = {job for job, _ in never}
        blocked = {key for key, step in steps.items() if kept & set(step["after"])}
        more = {(job, n) for job, n in steps if (job, n) in blocked or (job, n - 1) in never}
        if more <= never:
            break
        never |= more
    listed = Counter((run["job"], run["step"]) for run in schedule["operations"])
    wanted = steps.keys() - never
    _require(listed.keys() == wanted, f"missing or unknown: {listed.keys() ^ wanted}")
    _require(listed.total() == len(wanted), "an operation ran twice")
    _require(set(schedule.get("held", ())) == kept, f"the held jobs are {kept}")


def _check_job(plant, job, runs, ends):
    _require(
        runs[0]["start"] >= job.get("release", 0) - TOLERANCE,
        f"{_name(runs[0])} starts before its release",
    )
    for before, run in itertools.pairwise(runs):
        if before["step"] < run["step"] and run["is_fed"]:
            continue
        _require(
            run["start"] >= before["end"] - TOLERANCE,
            f"{_name(run)} starts before the step before it ends",
        )
        if before["step"] < run["step"]:
            ready = before["end"] + before["wait_after"]
            _require(run["start"] >= ready - TOLERANCE, f"{_name(run)} starts during its wait")
            ready += plant.transport(before["machine"], run["machine"])
            _require(run["start"] >= ready - TOLERANCE, f"{_name(run)} starts during its transport")
    holds = [hold for hold in plant.scenario.get("holds", ()) if hold["job"] == job["id"]]
    spans = [(hold["start"], hold["end"]) for hold in holds]
    spans += [(0, min(end for _, end in spans))] if job.get("held") else []
    for run in runs:
        is_held = any(start <= run["start"] < end for start, end in spans)
        _require(not is_held, f"{_name(run)} starts while it is held")
        is_there = run["start"] >= run["not_before"] - TOLERANCE
        _require(is_there, f"{_name(run)} starts before its material")
        for component in run["after"]:
            is_there = run["start"] >= ends.get(component, 0) - TOLERANCE
            _require(is_there, f"{_name(run)} starts before {component} is finished")
    factories = {plant.machines[run["machine"]].get("factory") for run in runs}
    _require(len(factories) == 1, f"{job['id']} runs in more than one factory")


def _run_time(plant, run, pieces):
    """Return how long a run really takes for some of its pieces, without any setup."""
    time, fixed = plant.time_on(run["machine"], run)
    return (time - fixed) * run["factor"] * min(1, pieces / run["pieces"]) if run["pieces"] else 0


def _check_overlaps(plant, runs):
    """A step that begins before the last one ends needs its first transfer, and then its last."""
    by_step = defaultdict(list)
    for run in runs:
        by_step[run["step"]].append(run)
    for step, own in by_step.items():
        supply = by_step.get(step - 1, [])
        is_fed = bool(supply) and own[0]["start"] < supply[-1]["end"] - TOLERANCE
        for run in own:
            run["is_fed"] = is_fed
        if not is_fed:
            continue
        first, last, transfer = supply[0], supply[-1], supply[0]["transfer"]
        may_be = transfer and plant.is_single(first) and plant.is_single(own[0])
        _require(may_be, f"{_name(own[0])} starts before the step before it ends")
        needed = min(_run_time(plant, run, max(0, transfer - run["made"])) for run in supply)
        if needed and len(supply) == 1:
            needed += (
                first.get("setup", 0) + plant.time_on(first["machine"], first)[1] * first["factor"]
            )
        lags = [plant.transport(run["machine"], own[0]["machine"]) for run in supply]
        until = own[0]["start"] - first["wait_after"] - min(lags)
        made_for = until - first["start"]
        if _pauses(plant, first) and len(supply) == 1 and made_for > 0:
            made_for = plant.working_time(first["machine"], first["start"], until)
        _require(not needed or made_for >= needed - TOLERANCE, f"{_name(own[0])} has no pieces yet")
        tail = min(_run_time(plant, run, transfer) for run in own)
        if len(own) == 1 and not _outages(plant, own[0]):
            tail += last["wait_after"] + plant.transport(last["machine"], own[0]["machine"])
        is_behind = own[-1]["end"] >= last["end"] + tail - TOLERANCE
        _require(is_behind, f"{_name(own[-1])} ends ahead of its supply")


def _check_pins(plant, jobs, by_job, by_machine):
    """A machine starts nothing else while a first step that is pinned as its next could start."""
    held = {hold["job"] for hold in plant.scenario.get("holds", ())}
    for name, runs in by_job.items():
        for run in (run for run in runs if run["pin"]):
            _require(run["machine"] == run["pin"]["machine"], f"{_name(run)} breaks its pin")
        run, spec = runs[0], plant.machines[runs[0]["machine"]]
        may_wait = run["after"] or run["tool"] or not _pauses(plant, run) or name in held
        if run["pin"] and run["pin"].get("next") and not (may_wait or spec.get("outside")):
            ready = max(jobs[name].get("release", 0), run["not_before"])
            lost = [b for a, b in plant.spans("downtime", run["machine"]) if b <= run["start"]]
            for other in by_machine[run["machine"]]:
                is_next = other["batch"] if other.get("batch") else (other["pin"] or {}).get("next")
                is_ahead = max([ready, *lost]) <= other["start"] < run["start"] - TOLERANCE
                _require(is_next or not is_ahead, f"{_name(other)} passes over a pin of {name}")


def _check_machine(plant, machine, runs):
    for before, run in itertools.pairwise(runs):
        _require(run["start"] >= before["end"] - TOLERANCE, f"{_name(run)} overlaps another run")
    family = plant.machines[machine].get("family")
    resumes = plant.machines[machine].get("on_interrupt") == "resume"
    for run in runs:
        setup = plant.changeover(machine, family, run["family"])
        _require(_same(run.get("setup", 0), setup), f"{_name(run)} needs a changeover of {setup}")
        family = run["family"] or family if resumes or not run.get("is_part") else family
        for start, end in _outages(plant, run):
            is_resumed = resumes and run["start"] <= start and end <= run["end"]
            _require(is_resumed, f"{_name(run)} runs during downtime")


def _outages(plant, run):
    if plant.machines[run["machine"]].get("outside"):
        return []
    spans = plant.spans("downtime", run["machine"])
    return [(a, b) for a, b in spans if run["end"] > a + TOLERANCE and run["start"] < b - TOLERANCE]


def _turns(run):
    whole = {"operator": run.get("operator"), "start": run["start"], "end": run["end"]}
    return run.get("turns") or ([whole] if run.get("operator") else [])


def _pauses(plant, run):
    return plant.pauses(run["machine"]) if run["pausable"] is None else run["pausable"]


def _check_load(plant, members):
    """A load is what a machine runs at one time: an operation, or a batch."""
    run = members[0]
    machine, start, end = run["machine"], run["start"], run["end"]
    _require(machine in plant.machines, f"{_name(run)}: there is no such machine")
    spec, setup = plant.machines[machine], run.get("setup", 0)
    _require(len(members) <= spec.get("batch_size", 1), f"{_name(run)} is in too large a batch")
    _require(len({m["family"] for m in members}) == 1, f"{_name(run)} is in a mixed batch")
    times = [plant.time_on(machine, member) for member in members]
    _require(None not in times, f"{_name(run)}: the machine cannot do this step")
    joint = sum if spec.get("batch_time") == "sum" else max
    planned = setup + joint(time for time, _ in times)
    actual = setup + joint(time * m["factor"] for (time, _), m in zip(times, members, strict=True))
    _require(plant.is_open(machine, start), f"{_name(run)} starts in a break")
    pauses = _pauses(plant, run)

    def worked(begin, until):
        return plant.working_time(machine, begin, until) if pauses else until - begin

    took, attended = worked(start, end), sum(worked(t["start"], t["end"]) for t in _turns(run))
    if run["is_broken"]:  # Its parts share its time.
        return
    if "skill" in spec and spec.get("attended") != "setup":
        took = attended
    elif "skill" in spec and not _outages(plant, run):
        needed = min(actual, setup + joint(fixed for _, fixed in times))
        if run["transfer"] and run["made"] < run["transfer"] and plant.is_single(run):
            counted = _run_time(plant, run, run["transfer"] - run["made"])  # This ends any setup.
            counted += setup + times[0][1] * run["factor"]
            needed = counted if counted < needed and _same(attended, counted) else needed
        _require(_same(attended, needed), f"{_name(run)} needs an operator for {needed}")
        took = attended + worked(_turns(run)[-1]["end"], end)
    may_stand = _outages(plant, run) or run["is_fed"]
    is_right = took >= actual - TOLERANCE if may_stand else _same(took, actual)
    if pauses:
        _require(end >= start and is_right, f"{_name(run)} has the wrong duration")
        _require(plant.is_open(machine, end), f"{_name(run)} ends in a break")
    else:  # It must fit as planned. If it then takes longer, it runs on into the break.
        fits = _same(plant.working_time(machine, start, start + planned), planned)
        _require(fits, f"{_name(run)} may not pause, and does not fit before a break")
        _require(is_right, f"{_name(run)} has the wrong duration")


def _check_operators(plant, runs):
    spans = defaultdict(list)
    for run in runs:
        skill = plant.machines[run["machine"]].get("skill")
        _require((skill is None) == (not _turns(run)), f"{_name(run)} has no able operator")
        for turn in _turns(run):
            name, start, end = turn["operator"], turn["start"], turn["end"]
            _require(skill in plant.operators[name]["skills"], f"{_name(run)} has no able operator")
            _require(run["start"] <= start <= end <= run["end"], f"{name} is not at {_name(run)}")
            # Work that may not pause keeps its operator past the end of the shift.
            until = max(end if _pauses(plant, run) else 0, start + 1e-3)
            is_there = plant.time_at_work(name, start, until) >= (until - start) / 2
            is_there &= not _pauses(plant, run) or _same(
                plant.time_at_work(name, start, end), end - start
            )
            _require(is_there, f"{name} is off shift at {_name(run)}")
            spans[name].append((start, end, run))
    for name, taken in spans.items():
        taken.sort(key=lambda span: span[:2])
        for (_, end, _), (start, _, run) in itertools.pairwise(taken):
            _require(start >= end - TOLERANCE, f"{name} is used twice at {_name(run)}")
        for absence in (a for a in plant.scenario.get("absences", ()) if a["operator"] == name):
            for start, end, run in taken:
                is_clear = end <= absence["start"] or start >= absence["end"]
                _require(is_clear, f"{name} is absent at {_name(run)}")


def _check_tools(plant, runs):
    for tool in plant.scenario.get("tools", ()):
        changes = []
        for run in (run for run in runs if run["tool"] == tool["id"]):
            end = min([run["end"], *(start for start, _ in _outages(plant, run))])
            changes += [(run["start"] + TOLERANCE, 1), (end, -1)]
        in_use = itertools.accumulate(change for _, change in sorted(changes))
        _require(max(in_use, default=0) <= tool.get("count", 1), f"too few of tool {tool['id']}")
