import pytest

from nextop import Changeover, Dispatcher, Job, JobReleased, Machine, Operation, Plant
from nextop.formats import read_scenario
from nextop.shop._events import OperationStarted
from nextop_trainer.simulator._play import play

# Non-delay SPT, as reported in the d3qpn paper.
SPT_MAKESPANS = {
    **{"ft06": 88, "ft10": 1074, "swv01": 1737, "swv06": 2140, "abz5": 1352, "abz7": 849},
    **{"la01": 751, "la06": 1200, "la21": 1324, "orb01": 1478, "orb02": 1175, "yn2": 1256},
}


def job(name, *steps, **terms):
    return JobReleased(Job(name, tuple(Operation(times) for times in steps), **terms))


@pytest.mark.parametrize("name", SPT_MAKESPANS)
def test_spt_gives_the_published_makespan(shared, name):
    scenario = read_scenario(shared / "benchmarks" / "orlib" / f"{name}.txt")
    assert play(scenario, "spt").makespan == SPT_MAKESPANS[name]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("fifo", "oldest"),
        ("spt", "short"),
        ("lpt", "long"),
        ("wspt", "heavy"),
        ("edd", "soon"),
        ("mwkr", "much"),
        ("lwkr", "oldest"),
        ("mopnr", "many"),
        ("slack", "much"),
        ("cr", "much"),
        ("mod", "much"),
        ("atc(1000)", "heavy"),
        ("atc(0.01)", "much"),
        ("covert", "much"),
        ("winq", "oldest"),
        ("pt+winq", "many"),
        ("2pt+winq+npt", "many"),
        ("pt+winq+sl", "much"),
    ],
)
def test_a_sequencing_rule_picks_its_job(rule, expected):
    shop = Dispatcher(["a", "b", "c"], rule)
    shop.handle([job("blocker", {"b": 50}), OperationStarted("b", "blocker", 0)])
    batch = [
        job("oldest", {"a": 6}, due=500),
        job("short", {"a": 1}, {"b": 20}, due=500),
        job("long", {"a": 30}, due=500),
        job("heavy", {"a": 10}, due=400, weight=20),
        job("soon", {"a": 8}, due=40),
        job("much", {"a": 9}, {"c": 90}, due=60),
        job("many", {"a": 3}, {"c": 1}, {"c": 1}, {"c": 5}, due=500),
    ]
    assert [dispatch.job for dispatch in shop.handle(batch)] == [expected]


@pytest.mark.parametrize(
    ("routing", "busy_for", "expected"),
    [("eft", 2, []), ("eft", 50, ["b"]), ("idle", 2, ["b"]), ("fastest", 50, [])],
)
def test_a_routing_rule_waits_for_the_fast_machine_or_not(routing, busy_for, expected):
    shop = Dispatcher(["a", "b", "c"], f"spt:{routing}")
    shop.handle([job("blocker", {"a": busy_for})])
    dispatches = shop.handle([job("J", {"a": 5, "b": 10, "c": 20})])
    assert [dispatch.machine for dispatch in dispatches] == expected


@pytest.mark.parametrize("routing", ["queue", "load"])
def test_a_routing_rule_avoids_the_machine_that_others_need(routing):
    batch = [job("J", {"a": 5, "b": 6}), job("tied", {"a": 40})]
    dispatches = Dispatcher(["a", "b"], f"spt:{routing}").handle(batch)
    assert {dispatch.job: dispatch.machine for dispatch in dispatches} == {"J": "b", "tied": "a"}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("atc", "other"), ("atcs", "same"), ("atcs(3,100)", "other"), ("same-family", "same")],
)
def test_setup_aware_rules_stay_in_the_family(rule, expected):
    plant = Plant((Machine("a", family="red"),), changeovers=(Changeover(10),))
    batch = [job("other", {"a": 4}, family="blue"), job("same", {"a": 6}, family="red")]
    assert Dispatcher(plant, rule).handle(batch)[0].job == expected


def test_the_random_rule_follows_its_seed_and_is_even():
    def pick(seed):
        batch = [job(name, {"a": 1}) for name in "wxyz"]
        return Dispatcher(["a"], "random", seed=seed).handle(batch)[0].job

    picks = [pick(seed) for seed in range(400)]
    assert picks[:20] == [pick(seed) for seed in range(20)]
    assert all(70 < picks.count(name) < 130 for name in "wxyz")
