import pytest

from nextop import Dispatcher, OperationFinished, OperationStarted, Plant
from nextop.shop._reading import job_status
from nextop.shop.saving._snapshot import restore_shop, take_snapshot


class Cell(Dispatcher):
    """A dispatcher that starts again from a snapshot before each call."""

    @property
    def shop(self):
        return self._engine.shop

    def restart(self, plant=None):
        shop = self.shop
        self._engine.shop = restore_shop(
            plant or shop.plant.plant, take_snapshot(shop, with_record=True), shop.origin
        )

    def tell(self, *events, now=None):
        self.restart()
        return self.handle(events, now)

    def start(self, *dispatches, now=None):
        return self.tell(*(OperationStarted(d.machine, d.job, d.step) for d in dispatches), now=now)

    def finish(self, dispatch, now=None, **counts):
        return self.tell(
            OperationFinished(dispatch.machine, dispatch.job, dispatch.step, **counts), now=now
        )

    def status(self, job):
        return job_status(self.shop, job)


@pytest.fixture
def cell():
    def cell(*machines, policy="fifo", **lists):
        return Cell(Plant(machines, **lists), policy)

    return cell
