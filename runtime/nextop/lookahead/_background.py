"""The lookahead on a thread of its own, under a CPU budget. Its kernels run without the GIL."""

import logging
import queue
import threading
import time
from collections.abc import Callable

from nextop.lookahead._cpu_share import CpuShare
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._plan import Plan
from nextop.lookahead._planner import Request, make_plan
from nextop.lookahead.search._budget import Budget, Interrupted
from nextop.shop._shop import Shop

_FIRST_ROUND_S = 0.005
_log = logging.getLogger("nextop")


class BackgroundSearch:
    """Plans in rounds that double in length, until `seconds` of CPU have gone into one change.

    Each round starts from the shop as it is then. With `seconds` 0 there is one round with no
    search, which gives an outlook. The thread uses at most `cpu_share` of a core. `on_plan` is
    called on that thread when `poll` has something to collect; all else is for the shop's thread.
    """

    def __init__(self, seconds: float, cpu_share: float, on_plan: Callable[[], None]) -> None:
        self.rounds = 0
        self.error: str | None = None  # of the last round, if it failed
        self._seconds, self._share, self._on_plan = seconds, CpuShare(cpu_share), on_plan
        self._requests: queue.SimpleQueue[tuple[Request, float] | None] = queue.SimpleQueue()
        self._plans: queue.SimpleQueue[Plan | None] = queue.SimpleQueue()
        self._asker: Lookahead | None = None  # whose request is out
        self._revision = -1  # of the last request
        self._spent_s = 0.0  # on the present change
        self._round_s = 0.0
        self._cancelled = False
        self._gave_plan = True  # the last round
        self._thread = threading.Thread(target=self._work, name="lookahead", daemon=True)
        self._thread.start()

    def poll(self, shop: Shop, lookahead: Lookahead) -> bool:
        """Collect a plan and start the next round, without waiting. Return whether one came."""
        collected = False
        if self._asker is not None:
            # Changes that come faster than roll-outs must not keep every outlook from being made.
            is_overtaken = shop.revision != self._revision and self._gave_plan
            self._cancelled = is_overtaken or self._asker is not lookahead
            if self._plans.empty():
                return False
            plan, asker, self._asker = self._plans.get(), self._asker, None
            self._gave_plan = plan is not None
            if plan is not None and asker is lookahead:
                collected = True
                if not lookahead.offer(shop, plan):
                    self._round_s = 0.0  # The floor is quicker than rounds of that length.
                elif plan.is_final:
                    self._spent_s = self._seconds
        if self.error is not None and shop.revision == self._revision:
            return collected
        if lookahead.is_stale(shop):
            self._spent_s = self._round_s = 0.0
        elif self._spent_s >= self._seconds:
            return collected
        self._round_s = min(max(2 * self._round_s, _FIRST_ROUND_S), self._seconds - self._spent_s)
        self._spent_s += self._round_s
        self._asker, self._revision, self._cancelled = lookahead, shop.revision, False
        self._requests.put((lookahead.request(shop), self._round_s))
        return collected

    @property
    def is_busy(self) -> bool:
        """Tell whether a round is running or waits to be collected."""
        return self._asker is not None

    @property
    def cpu_seconds(self) -> float:
        return self._share.cpu_seconds

    def close(self) -> None:
        self._share.close()
        self._requests.put(None)
        self._thread.join()

    def _work(self) -> None:
        while (task := self._requests.get()) is not None:
            request, seconds = task
            plan = None
            try:
                plan = make_plan(request, Budget(seconds, 0, time.thread_time, self._go_on))
                self.error = None
            except Interrupted:
                pass
            except Exception as error:  # The policy answers alone until the shop changes.
                _log.exception("The lookahead failed.")
                self.error = f"{type(error).__name__}: {error}"
            self.rounds += 1
            self._plans.put(plan)
            self._on_plan()
            self._go_on()

    def _go_on(self) -> bool:
        return self._share.go_on() and not self._cancelled
