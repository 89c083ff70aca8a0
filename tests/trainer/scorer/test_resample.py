import numpy as np
import pytest

from nextop.shop._model import Job, Machine, Operation, Scenario
from nextop_trainer.scorer._order_books import BookSpec, order_book
from nextop_trainer.scorer._resample import resampled


@pytest.mark.parametrize("seed", range(3))
def test_a_period_keeps_the_backlog_and_lasts_as_long_as_orders_are_given(seed):
    source = order_book(BookSpec(orders=400, horizon_days=10, arrival_horizons=8), 0)
    jobs = resampled(source, np.random.default_rng(seed)).jobs
    opening = jobs[0].release
    assert sum(job.release == opening for job in jobs) >= 400
    assert any(job.due < job.release for job in jobs[:400])
    assert jobs[-1].release - opening > 20 * 86400
    assert len(jobs) < len(source.jobs) / 2


def test_an_assembly_is_drawn_with_its_components():
    step = (Operation({"saw": 1}),)
    jobs = Job("a", step), Job("b", step), Job("frame", step, after=("a", "b")), Job("c", step)
    source = Scenario(machines=(Machine("saw"),), jobs=jobs)
    drawn = [resampled(source, np.random.default_rng(seed)).jobs for seed in range(5)]
    frames = [
        (job, {other.id for other in period}) for period in drawn for job in period if job.after
    ]
    assert frames
    assert all(len(job.after) == 2 and set(job.after) <= known for job, known in frames)
