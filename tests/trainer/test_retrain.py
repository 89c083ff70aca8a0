"""`nextop retrain`, on a journal of a generated plant."""

import numpy as np
import pytest

from nextop._config import read_config
from nextop._estimates import Estimate
from nextop.journal._journal import JOURNAL_FILE
from nextop.policies._registry import load_model, load_policy
from nextop.shop._calendar import WEEK
from nextop_trainer.retraining._trial import Trial, tried
from nextop_trainer.retraining._weeks import split_history
from nextop_trainer.simulator._trades import Trade, TradeSpec
from tests.gateway.running import running
from tests.journal.journals import MONDAY, Recorder, config_for

SPEC = TradeSpec(centres=2, machines=3, products=12, daily_orders=5, load=1.0, backlog_days=3)
PERIOD = Trade(SPEC, 0).period(0, 110)


def recorded(folder, period=PERIOD, **settings):
    settings = {"policy": "lpt", "learn_times": True} | settings
    with Recorder(path := config_for(folder, period, **settings)) as shop:
        shop.play(period)
    return path


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    config = read_config(recorded(tmp_path_factory.mktemp("weeks")))
    return split_history(config.state_path / JOURNAL_FILE, config)


def test_the_test_draws_from_orders_that_training_never_saw(weeks):
    training, test = ({job.id for order in part.arrivals for job in order} for part in weeks)

    assert not training & test
    assert training | test == {job.id for job in PERIOD.jobs if job.release >= 3600}
    assert weeks[1].span_s == pytest.approx(2 * WEEK, abs=1)  # One has too few orders.


def test_a_drawn_period_has_the_plants_demand_and_its_weekly_rhythm(weeks):
    periods = [weeks[0].drawn(np.random.default_rng(seed)) for seed in range(20)]
    releases = [[job.release for job in period.jobs if job.release >= 3600] for period in periods]

    weekly = [len(own) / np.ceil(max(own) / WEEK) for own in releases]
    assert np.mean(weekly) == pytest.approx(5 * SPEC.daily_orders, rel=0.15)
    recorded = {order[0].release % WEEK for order in weeks[0].arrivals}
    assert {release % WEEK for own in releases for release in own} <= recorded


@pytest.mark.parametrize(
    ("model", "baseline", "verdict"),
    [("atcs", "lpt", "better"), ("lpt", "atcs", "worse"), ("atcs", "atcs", "not clear")],
)
def test_the_trial_tells_better_from_worse(weeks, model, baseline, verdict):
    trial = tried(load_policy(model), load_policy(baseline), weeks[1], 0, until=0)

    assert (trial.periods, trial.verdict) == (30, verdict)


def test_a_tiny_gain_is_not_called_better():
    assert Trial(400, 99, 100, Estimate(-0.01, -0.015, -0.005)).verdict == "not clear"
    assert Trial(400, 0, 0, None).verdict == "not clear"


def test_it_trains_tests_and_deploys_from_a_backup(tmp_path, nextop, mosquitto):
    nextop("keygen", "deploy.key")
    settings = {"port": mosquitto.port, "deploy": {"public_keys": ["deploy.pub"]}}
    path = recorded(tmp_path, **settings)
    nextop("backup", path, tmp_path / "backup.sqlite")
    elsewhere = tmp_path / "elsewhere.toml"
    elsewhere.write_text(f'state_dir = "none"\n{path.read_text()}')
    assert "--backup" in nextop("retrain", elsewhere)[1]

    with running(read_config(path)):
        words = "--backup backup.sqlite --minutes 0.2 --threads 1 --deploy"
        code, text = nextop("retrain", elsewhere, *words.split())

    assert code == 0 and "Verdict: better" in text and "generation" in text
    model = load_model(tmp_path / "retrained.onnx")
    assert (tmp_path / f"state/models/{model.digest}.onnx").exists()
    assert model.info.evaluation["comparison"]["baseline"] == "lpt"
    last = MONDAY + PERIOD.jobs[-1].release
    assert model.info.evaluation["trained_until"] == pytest.approx(last - 2 * WEEK, abs=2)


def test_it_refuses_before_it_trains(tmp_path, nextop):
    path = recorded(tmp_path, Trade(SPEC, 0).period(0, 30))

    for words, cause in (
        ([], "it takes one to train on and one to test on"),
        (["--out", "model.txt"], "must name a file that ends in .onnx"),
        (["--deploy"], "deploy.key"),
        (["--backup", path], "no sound backup"),
    ):
        code, text = nextop("retrain", path, *words)
        assert code == 2 and cause in text, text
