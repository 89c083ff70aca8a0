"""Every rule and default model finishes every job, by a checker that shares no code with them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextop import Downtime, Job, Machine, Operation
from nextop.policies.rules._policy import ROUTING, SEQUENCING
from nextop.shop._model import Actual, Scenario
from nextop_trainer.simulator._play import play
from tests.checker import check


@st.composite
def awkward_shops(draw):
    """Zero durations, a lone machine, revisits, breakdowns, and overruns that outlast holds."""
    factories = draw(st.sampled_from([[None], [None], ["north", "south"]]))
    numbers = range(draw(st.integers(1, 3)))
    machines = tuple(Machine(f"{f}{n}", f) for f in factories for n in numbers)
    times = st.dictionaries(st.sampled_from(numbers), st.sampled_from([0, 1, 2.5, 30]), min_size=1)
    jobs, actuals = [], []
    for name in "abcdef"[: draw(st.integers(1, 6))]:
        steps = draw(st.lists(times, min_size=1, max_size=4))
        operations = [{f"{f}{n}": t for f in factories for n, t in step.items()} for step in steps]
        release, due = draw(st.integers(0, 20)), draw(st.none() | st.integers(0, 60))
        weight, urgent = draw(st.sampled_from([0, 1, 5])), draw(st.booleans())
        jobs.append(Job(name, tuple(map(Operation, operations)), release, due, weight, urgent))
        actuals.append(Actual(name, 0, draw(st.sampled_from([1, 1, 0.5, 20]))))
    stops = st.tuples(st.sampled_from(machines), st.integers(0, 40), st.integers(1, 20))
    downtime = [Downtime(m.id, at, at + long) for m, at, long in draw(st.lists(stops, max_size=3))]
    return Scenario(machines, jobs=tuple(jobs), downtime=tuple(downtime), actuals=tuple(actuals))


@pytest.mark.parametrize("policy", ["makespan", "tardiness"])
@given(awkward_shops())
def test_a_default_model_is_feasible(policy, scenario):
    check(scenario, play(scenario, policy))


@pytest.mark.parametrize("routing", ROUTING)
@settings(max_examples=25)
@given(awkward_shops())
def test_every_rule_is_feasible(routing, scenario):
    for rule in SEQUENCING:
        check(scenario, play(scenario, f"{rule}:{routing}"))
