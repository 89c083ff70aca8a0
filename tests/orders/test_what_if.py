import pytest
from msgspec.structs import replace

from nextop._errors import InputError
from nextop.orders.what_if._answer import answer, events_to_adopt
from nextop.orders.what_if._question import Question
from nextop.shop import _events as events
from nextop.shop._calendar import DAY
from nextop.shop._model import Calendar, Job, Machine, Operation, Operator, Plant, Shift
from nextop.shop.saving._snapshot import take_snapshot
from tests.journal.journals import MONDAY, Recorder, config_for
from tests.orders.conftest import VALVE

HOUR = 3600


@pytest.fixture
def busy(tmp_path):
    """Ten days' work for the saw and for the one turner, all due on Friday."""
    lathes = (Machine(name, None, "TURN", "day", skill="turn") for name in ("t1", "t2"))
    plant = Plant(
        (Machine("saw", calendar="day"), *lathes, Machine("mill")),
        calendars=(Calendar("day", (Shift("06:00", "14:00"),)),),
        operators=(Operator("turner", ("turn",), "day"),),
        products=(VALVE,),
    )
    with Recorder(config_for(tmp_path, plant, policy="edd")) as gateway:
        for place in ("saw", "TURN"):
            steps = (Operation({place: 4 * HOUR}),)
            jobs = (Job(f"{place}{n}", steps, due=MONDAY + 4 * DAY + n) for n in range(20))
            gateway.at(0, *map(events.JobReleased, jobs))
        yield gateway


def ask(gateway, **question):
    return answer(gateway.config, gateway.gateway.shop, Question(**question), MONDAY)


@pytest.mark.parametrize(
    ("question", "gainers"),
    [
        ({"overtime": ("Saturday",)}, {"saw", "TURN"}),
        ({"overtime": ("2030-01-12 06:00-22:00",), "whom": ("saw",)}, {"saw"}),
        ({"shift": "14:00-22:00", "whom": ("TURN", "turner")}, {"TURN"}),
        ({"add_machine": ("saw",)}, {"saw"}),
        ({"add_machine": ("TURN",)}, set()),
        ({"add_person": ("turner",)}, {"TURN"}),
    ],
)
def test_more_capacity_helps_just_the_orders_that_lacked_it(busy, question, gainers):
    before = take_snapshot(busy.gateway.shop, with_record=True)

    found = ask(busy, **question)

    assert {effect.order.rstrip("0123456789") for effect in found.gains} == gainers
    assert (found.days_late.change.high < 0, found.losses) == (bool(gainers), [])
    assert bool(found.obstacle) == any(key.startswith("add") for key in question)
    assert take_snapshot(busy.gateway.shop, with_record=True) == before


def test_both_sides_play_the_same_weeks(busy):
    found = ask(busy, lose=("mill",))
    assert found.days_late.without == found.days_late.with_it > 0


def test_a_rush_and_a_lost_machine_have_their_losers(busy):
    rush, lost = ask(busy, rush=("saw19",)), ask(busy, lose=("saw",), days=2)
    assert [effect.order for effect in rush.gains] == ["saw19"] and rush.losses
    assert lost.late_orders.change.low > 0 and not lost.gains


def test_a_new_order_is_judged_and_adopted(busy):
    question = Question(product="valve", quantity=100, due="2030-01-10")
    found = answer(busy.config, busy.gateway.shop, question, MONDAY)
    assert found.on_time > 0.9 and found.days_late.change.low > 0
    assert found.obstacle == "the new order needs its number"

    numbered = replace(question, number="4711", overtime=("sat",))
    busy.at(1, *events_to_adopt(busy.config, busy.gateway.shop, numbered, MONDAY))

    shop = busy.gateway.shop
    assert (shop.order("4711").quantity, shop.order("4711").due) == (100, MONDAY + 90 * HOUR)
    assert [(p.start, p.end) for _, p in shop.hours] == [(MONDAY + 5 * DAY, MONDAY + 128 * HOUR)]


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "name a change"),
        ({"overtime": ("someday",)}, "overtime needs a day"),
        ({"overtime": ("2020-01-04",)}, "lies in the past"),
        ({"overtime": ("2030-02-30",)}, "the day: '2030-02-30'"),
        ({"shift": "14-25"}, "hours are written as"),
        ({"shift": "14-22", "whom": ("sav",)}, "unknown machine, work centre or operator 'sav'"),
        ({"whom": ("saw",)}, "say which overtime or shift"),
        ({"lose": ("press",)}, "unknown machine 'press'"),
        ({"lose": ("saw",), "days": float("nan")}, "up to 365 days"),
        ({"add_person": ("nobody",)}, "unknown operator 'nobody'"),
        ({"rush": ("saw99",)}, "unknown open order 'saw99'"),
        ({"product": "valve"}, "a due date"),
        ({"product": "valve", "due": "2030-02-01", "number": "saw1"}, "'saw1' is open already"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(busy, question, words):
    with pytest.raises(InputError, match=words):
        ask(busy, **question)
