"""A plant comes back from any mix of shapes as it was, or is refused: never as another plant."""

import os
import random

import pytest

from nextop._errors import InputError
from nextop.formats import ReadOptions, read_scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from tests.formats.tables.exports import Export

SEEDS = int(os.environ.get("NEXTOP_TABLE_SEEDS", "400"))


def as_read(scenario):
    plant = PlantIndex(scenario)
    return {
        job.id: (
            job.held,
            job.steps_done,
            [
                (pytest.approx(step.times), step.family)
                for step in resolve_job(plant, job).operations
            ],
        )
        for job in scenario.jobs
    }


def test_a_plant_is_read_back_or_refused_with_an_option_that_settles_it(save, caplog):
    refused = 0
    for seed in range(SEEDS):
        caplog.clear()
        export = Export(random.Random(seed))
        path, files = save(export.text(export.steps), "steps.csv"), {}
        if not export.joined:
            path, files = save(export.text(export.order_rows())), {"routings": path}
        try:
            scenario = read_scenario(path, ReadOptions(**files, **export.given))
        except InputError as error:
            refused += 1
            assert " --" in str(error), seed
            scenario = read_scenario(path, ReadOptions(**files, **export.given, **export.settling))
        if "is read as one machine; if it lists several" in caplog.text:
            # Nothing tells `saw/wash` from a name if neither half stands anywhere else.
            scenario = read_scenario(path, ReadOptions(**files, **export.given, **export.settling))
        assert as_read(scenario) == export.expected(), seed
    assert 0 < refused < 0.6 * SEEDS
