from nextop.gateway._messages import Presence
from nextop.gateway._rivals import Rivals


def connected(created):
    rivals = Rivals("me", "here", created)
    rivals.connected(0)
    return rivals


def test_a_newcomer_gives_way_for_good_to_a_gateway_that_serves():
    rivals = connected(created=1)
    rivals.hear(Presence("other", "there", 2, active=True), 0.01)
    assert not rivals.may_serve(1e6)
    assert "there" in next(rivals.conditions(1e6)).message


def test_of_two_that_serve_the_older_goes_on():
    for created, goes_on in ((1, True), (3, False)):
        rivals = connected(created)
        assert rivals.may_serve(1)
        rivals.hear(Presence("other", "there", 2, active=True), 1)
        assert rivals.may_serve(1) == goes_on


def test_a_status_left_by_a_dead_gateway_only_delays_the_start():
    rivals = connected(created=1)
    rivals.suspect(0)
    assert not rivals.may_serve(1)
    assert rivals.may_serve(2)


def test_the_alarm_ends_when_the_other_has_gone():
    rivals = connected(created=1)
    rivals.hear(Presence("other", "there", 2, active=False), 1)
    assert list(rivals.conditions(2))
    assert not list(rivals.conditions(60))
