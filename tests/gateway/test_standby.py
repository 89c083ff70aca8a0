from nextop.gateway._standby import Standby
from nextop.protocol._messages import Presence


def connected(created):
    standby = Standby("me", "here", created)
    standby.connected(0)
    return standby


def test_a_newcomer_gives_way_for_good_to_a_gateway_that_serves():
    standby = connected(created=1)
    standby.hear(Presence("other", "there", 2, active=True), 0.01)
    assert not standby.may_serve(1e6)
    assert "there" in next(standby.conditions(1e6)).message


def test_of_two_that_serve_the_older_goes_on():
    for created, goes_on in ((1, True), (3, False)):
        standby = connected(created)
        assert standby.may_serve(1)
        standby.hear(Presence("other", "there", 2, active=True), 1)
        assert standby.may_serve(1) == goes_on


def test_a_status_left_by_a_dead_gateway_only_delays_the_start():
    standby = connected(created=1)
    standby.suspect(0)
    assert not standby.may_serve(1)
    assert standby.may_serve(2)


def test_the_alarm_ends_when_the_other_has_gone():
    standby = connected(created=1)
    standby.hear(Presence("other", "there", 2, active=False), 1)
    assert list(standby.conditions(2))
    assert not list(standby.conditions(60))
