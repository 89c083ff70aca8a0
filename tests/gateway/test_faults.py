import collections

import pytest

from nextop.journal._journal import Journal
from nextop.protocol._decoding import EVENT_TYPES
from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.gateway.fault_parts import LEVERS
from tests.gateway.fault_simulation import FaultRun
from tests.gateway.fault_world import BrokenGuaranteeError
from tests.gateway.soak import soak


def play(kind, seeds, folder):
    faults, events = collections.Counter(), collections.Counter()
    for seed in seeds:
        (folder / str(seed)).mkdir()
        run = kind(seed, folder / str(seed))
        run.play()
        faults += run.faults
        events += run.events
    return faults, events


def test_the_guarantees_hold_through_every_kind_of_fault(tmp_path):
    # In 4534 and 401860, a wrong clock dates a refusal before the resumption of an earlier hold.
    seeds = [*range(40), 4534, 401860, *range(LEVERS, LEVERS + 15)]
    faults, events = play(FaultRun, seeds, tmp_path)
    assert len(faults) == 9
    assert min(faults.values()) >= 10
    assert events.keys() == EVENT_TYPES.keys() - {"tick"}


def test_the_simulation_catches_a_gateway_that_answers_before_it_commits(tmp_path):
    class Careless(Journal):
        def commit(self):
            if self.last_seq() % 5 == 0:
                super().commit()

    class CarelessRun(FaultRun):
        def open_journal(self):
            return Careless(self._folder, sync=False)

    with pytest.raises(BrokenGuaranteeError):
        play(CarelessRun, range(5), tmp_path)


def test_a_real_run_survives_kills_and_a_broker_restart(tmp_path, mosquitto_installed):
    spec = ShopSpec(jobs=30, machines=4, choices=(1, 2), load=0.9, downtime_share=0.05)
    outcome = soak(tmp_path, generate(spec, 0), speed=500, kills=3, broker_restarts=1)
    assert len(outcome.restarts_s) == 3
    assert outcome.acknowledged >= 30 + 2 * outcome.operations
