import msgspec

from nextop._config import read_config
from nextop.journal._follower import Follower
from nextop.shop._events import JobCancelled, JobHeld
from nextop_trainer._cli._demo import demo
from nextop_trainer.floor import _demo, _demo_comparison
from nextop_trainer.floor._demo_crew import Crew
from nextop_trainer.floor._demo_shop import demo_week, read_demo_plant
from nextop_trainer.floor._gateway_thread import running
from nextop_trainer.floor._run import lockstep_client


def test_the_demo_shows_its_story_and_its_results(capsys, monkeypatch):
    monkeypatch.setattr(_demo, "WEEKS", 2)
    monkeypatch.setattr(_demo_comparison, "SEQUENCING", ["edd", "spt"])
    demo(headless=True, seed=3)
    printed = capsys.readouterr().out
    for part in (
        "RUSH-1 arrives",
        "mill-1 breaks down",
        "over MQTT",
        "First come, first served",
        "of 2",
    ):
        assert part in printed


def test_the_crew_finishes_whatever_the_visitor_leaves_it(tmp_path):
    week = demo_week(read_demo_plant(), 0)
    week = msgspec.structs.replace(week, jobs=week.jobs[2:6], actuals=())
    held, cancelled, *others = (job.id for job in week.jobs)
    config = read_config(_demo.write_config(tmp_path, week, "edd"))
    with running(config), lockstep_client(config, 120) as client:
        client.wait_online()
        crew = Crew(client, week)
        crew.open_shop()
        client.send([JobHeld(held, id="1"), JobCancelled(cancelled, id="2")])
        crew.work(1e9, lambda news: None)

    follower = Follower(config.state_path)
    follower.refresh()
    follower.close()
    assert list(follower.shop.job_index) == [held]
    assert [follower.shop.closed[name].outcome for name in others] == ["finished"] * 2
