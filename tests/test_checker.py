"""The checker accepts a schedule worked out on paper, and refuses each way of spoiling it."""

import copy

import pytest

from tests.checker import InfeasibleError, check

HOUR = 3600
# Time 0 is Saturday 22:00 in Berlin. The clocks go forward that night, so the shift has 7 hours.
SCENARIO = {
    "start": "2027-03-27T22:00:00+01:00",
    "machines": [
        {"id": "saw", "work_centre": "saws", "calendar": "nights", "family": "steel"},
        {"id": "oven", "calendar": "nights"},
        {"id": "bench"},
        {"id": "far", "factory": "south"},
    ],
    "calendars": [
        {
            "id": "nights",
            "timezone": "Europe/Berlin",
            "holidays": ["2027-03-28"],
            "shifts": [{"start": "22:00", "end": "06:00", "days": ["sat", "sun", "mon", "tue"]}],
        }
    ],
    "changeovers": [{"time": 60}, {"from": "steel", "to": "brass", "time": HOUR}],
    "transport": [{"time": 60}, {"from": "saws", "to": "oven", "time": HOUR}],
    "maintenance": [{"machine": "bench", "start": 2 * HOUR, "end": 3 * HOUR}],
    "downtime": [{"machine": "bench", "start": 10 * HOUR, "end": 11 * HOUR}],
    "products": [
        {
            "id": "valve",
            "family": "brass",
            "routing": [
                {"times": {"saws": HOUR}, "setup": HOUR},
                {"times": {"oven": HOUR}, "pausable": False},
            ],
        }
    ],
    "jobs": [
        {"id": "A", "product": "valve", "quantity": 6, "due": 70 * HOUR, "weight": 2},
        {"id": "B", "release": HOUR, "operations": [{"times": {"bench": HOUR, "far": HOUR}}] * 2},
        {"id": "C", "due": 9 * HOUR, "operations": [{"times": {"bench": HOUR}}]},
    ],
    "actuals": [{"job": "B", "step": 0, "factor": 2}],
}
RUNS = {
    "A0": {"machine": "saw", "start": 0, "end": 48, "setup": 1},
    "A1": {"machine": "oven", "start": 49, "end": 55},
    "B0": {"machine": "bench", "start": 1, "end": 4},
    "B1": {"machine": "bench", "start": 4, "end": 5},
    "C0": {"machine": "bench", "start": 5, "end": 6},
}


def schedule(**changes):
    runs = [{"job": name[0], "step": int(name[1])} | run for name, run in RUNS.items()]
    for run, name in zip(runs, RUNS, strict=True):
        run.update(changes.get(name, {}))
        run.update({key: run[key] * HOUR for key in ("start", "end", "setup") if key in run})
    return {"operations": runs}


def test_a_feasible_schedule_gets_its_totals():
    assert check(SCENARIO, schedule()) == {"makespan": 55 * HOUR, "tardiness": 4 * HOUR}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        pytest.param({"A0": {"end": 8}}, "wrong duration", id="daylight saving ignored"),
        pytest.param({"A0": {"end": 24}}, "wrong duration", id="holiday ignored"),
        pytest.param({"B0": {"end": 3}}, "wrong duration", id="maintenance ignored"),
        pytest.param({"B0": {"end": 2}}, "wrong duration", id="actual ignored"),
        ({"A0": {"setup": 0, "end": 7}}, "needs a changeover of 3600"),
        ({"A0": {"start": -1}}, "starts in a break"),
        ({"C0": {"start": 1, "end": 2.5}}, "ends in a break"),
        ({"A1": {"start": 48.5, "end": 54.5}}, "during its transport"),
        ({"A1": {"start": 50, "end": 72}}, "does not fit"),
        ({"A1": {"machine": "bench"}}, "cannot do this step"),
        ({"A1": {"machine": "saws"}}, "no such machine"),
        ({"B0": {"start": 0, "end": 2}}, "before its release"),
        ({"B0": {"start": 6, "end": 8}}, "before the step before it ends"),
        ({"B1": {"machine": "far", "start": 5, "end": 6}}, "more than one factory"),
        ({"C0": {"start": 4.5, "end": 5.5}}, "overlaps"),
        ({"C0": {"start": 9.5, "end": 10.5}}, "during downtime"),
        ({"C0": {"step": 1}}, "missing or unknown"),
    ],
)
def test_a_spoilt_schedule_is_refused(changes, fault):
    with pytest.raises(InfeasibleError, match=fault):
        check(SCENARIO, schedule(**changes))


def test_a_repeated_run_is_refused():
    repeated = schedule()
    repeated["operations"].append(copy.copy(repeated["operations"][0]))
    with pytest.raises(InfeasibleError, match="ran twice"):
        check(SCENARIO, repeated)


@pytest.mark.parametrize("total", ["makespan", "tardiness"])
def test_a_wrong_total_is_refused(total):
    with pytest.raises(InfeasibleError, match=f"{total} should be"):
        check(SCENARIO, schedule() | {total: 1})


CREWED = {
    "operators": [
        {"id": "O", "skills": ["s"]},
        {"id": "P", "skills": ["s"]},
        {"id": "Q", "skills": []},
    ],
    "tools": [{"id": "jig"}],
    "machines": [{"id": "oven", "batch_size": 2, "skill": "s"}, {"id": "mill", "skill": "s"}],
    "absences": [{"operator": "P", "start": 50, "end": 99}],
    "holds": [{"job": "C", "start": 30, "end": 40}],
    "jobs": [
        {
            "id": "A",
            "operations": [
                {"times": {"oven": 5}, "tool": "jig", "wait_after": 2},
                {"times": {"mill": 1}, "after": ["C"]},
            ],
        },
        {"id": "B", "operations": [{"times": {"oven": 3}}]},
        {"id": "C", "operations": [{"times": {"mill": 1}, "tool": "jig"}]},
    ],
}
CREWED_RUNS = {
    "A0": {"machine": "oven", "start": 1, "end": 6, "operator": "O", "batch": ["A", "B"]},
    "B0": {"machine": "oven", "start": 1, "end": 6, "operator": "O", "batch": ["A", "B"]},
    "C0": {"machine": "mill", "start": 0, "end": 1, "operator": "P"},
    "A1": {"machine": "mill", "start": 8, "end": 9, "operator": "O"},
}


def crewed(**changes):
    runs = CREWED_RUNS.items()
    return {
        "operations": [{"job": n[0], "step": int(n[1])} | r | changes.get(n, {}) for n, r in runs]
    }


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"C0": {"start": 2, "end": 3, "operator": "O"}}, "O is used twice"),
        ({"C0": {"start": 2, "end": 3}}, "too few of tool jig"),
        ({"C0": {"operator": "Q"}}, "no able operator"),
        ({"A1": {"start": 60, "end": 61, "operator": "P"}}, "P is absent"),
        ({"A1": {"start": 7, "end": 8}}, "during its wait"),
        ({"C0": {"start": 20, "end": 21}}, "before C is finished"),
        ({"C0": {"start": 30, "end": 31}, "A1": {"start": 45, "end": 46}}, "while it is held"),
        ({"B0": {"end": 4}}, "overlaps"),
    ],
)
def test_a_schedule_that_overuses_a_resource_is_refused(changes, fault):
    assert check(CREWED, crewed())["makespan"] == 9
    with pytest.raises(InfeasibleError, match=fault):
        check(CREWED, crewed(**changes))
