import pytest

from nextop._errors import InputError
from nextop.formats import read_scenario
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.policies.papers.d3qpn._rules import PRIORITIES, priorities_of
from nextop.shop._model import Changeover, Machine, Plant
from nextop_trainer.papers.learning._evaluation import always
from nextop_trainer.simulator._play import play
from tests.trainer.papers.graph_methods.shops import job, job_shop_at_4, named, shop_after

#       release  time  next  steps left  work left  total  next queue  queues ahead  slack  ends
#   Q      0       3     8     4 of 4       14       14        0            12         12    18
#   S      0       9     -     1 of 3        9       12        -             -          2    13
#   P      2       5     2     2 of 3        7       11     1 job, 12       12          9    12
ORDERS = {
    "FIFO": "QSP",
    "LIFO": "PSQ",
    "SPT": "QPS",
    "LPT": "SPQ",
    "LRPT": "QSP",
    "SRPT": "PSQ",
    "LSO": "QPS",
    "SSO": "SPQ",
    "LOR": "SPQ",
    "MOR": "QPS",
    "LHALF": "SQP",
    "FHALF": "QPS",
    "NINQ": "QSP",
    "WINQ": "QSP",
    "OMCT": "SPQ",
    "SIS": "QPS",
    "LI": "SPQ",
    "SJF": "PSQ",
    "WSPT": "PSQ",
    "LSPON": "QPS",
    "MS": "SPQ",
    "WQ": "SQP",
    "MCT": "PSQ",
    "LTPT": "QSP",
    "STPT": "PSQ",
}


def only(rule):
    return D3qpnPolicy(always(0), [rule])


@pytest.mark.parametrize("rule", [rule for rule in PRIORITIES if rule != "RANDOM"])
def test_a_rule_orders_the_waiting_jobs_as_defined(rule):
    shop, policy = job_shop_at_4(), only(rule)
    assert named(shop, policy.choose(shop)) == (ORDERS[rule][0], "A")
    assert "".join(candidate.job for candidate in policy.ranking(shop, 5)) == ORDERS[rule]


@pytest.mark.parametrize(("rule", "queue"), [("NINQ", 1), ("WINQ", 6 + 6)])
def test_the_next_queue_counts_waiting_jobs_or_all_work(rule, queue):
    shop, policy = job_shop_at_4(), only(rule)
    policy.choose(shop)
    assert policy.ranking(shop, 5)[-1].score == -queue


@pytest.mark.parametrize(("rule", "first"), [("SPT", "short"), ("SIS", "long"), ("LI", "short")])
def test_the_imminent_time_includes_the_changeover(rule, first):
    plant = Plant((Machine("A", family="red"),), changeovers=(Changeover(10),))
    jobs = job("short", {"A": 1}, family="blue"), job("long", {"A": 5}, family="red")
    shop = shop_after(*jobs, plant=plant)
    assert named(shop, only(rule).choose(shop))[0] == first


@pytest.mark.parametrize(
    ("rule", "makespans"),
    [
        ("FIFO", [68, 1262, 1889, 830]),
        ("LIFO", [70, 1281, 2123, 764]),
        ("LPT", [77, 1295, 2145, 822]),
        ("SPT", [88, 1074, 1737, 751]),
        ("LOR", [68, 1352, 1838, 941]),
    ],
)
def test_a_rule_gives_the_makespans_of_table_4(shared, rule, makespans):
    folder = shared / "benchmarks" / "orlib"
    shops = [read_scenario(folder / f"{name}.txt") for name in ("ft06", "ft10", "swv01", "la01")]
    assert [play(shop, only(rule)).makespan for shop in shops] == makespans


@pytest.mark.parametrize(
    ("names", "cause"), [(["SPT", "FAST"], "unknown d3qpn rule 'FAST'"), (["SPT"] * 2, "twice")]
)
def test_a_bad_list_of_rules_is_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        priorities_of(names)
