"""One scenario, played through the real engine and stopped at each decision. Needs no torch."""

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.policies.papers._rule_picker import RulePicker, State
from nextop.shop._events import Dispatch
from nextop.shop._model import Scenario, Schedule
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor


def pause(picker: RulePicker, shop: Shop) -> None:
    """The `select` of a picker whose actions come from outside."""


class Episode:
    """Alternate `observe` and `step` until `done`. A method's subclass gives the `reward`.

    The same actions give the same schedule as `play` does.
    """

    def __init__(self, scenario: Scenario, picker: RulePicker) -> None:
        picker.select = pause
        self.scenario = scenario
        self.picker = picker
        self.shop = Shop(scenario, scenario.origin)
        self.floor = Floor(scenario)
        self._engine = Engine(self.shop, picker)
        self._round: list[Dispatch] = []  # decided at this instant, and not started yet
        self._run_to_decision()

    @property
    def done(self) -> bool:
        return self.floor.done

    def observe(self) -> State:
        return self.picker.observe(self.shop)

    def step(self, action: int) -> float:
        """Take an action, run on to the next decision or the end, and return the reward."""
        self.picker.take(self.shop, action)
        self.acted()
        self._run_to_decision()
        return self.reward()

    def acted(self) -> None:
        """Called just after each action, before anything is dispatched or time moves on."""

    def reward(self) -> float:
        """Return the reward of the last action. Called once per step."""
        return 0.0

    def schedule(self) -> Schedule:
        return self.floor.schedule()

    def cost(self) -> float:
        """Return what the method minimises, for a finished episode."""
        return self.schedule().cost(self.picker.objective)

    def _run_to_decision(self) -> None:
        engine, floor = self._engine, self.floor
        while not floor.done:
            self._round += engine.decide()
            if engine.fallback_count:
                raise InputError(f"at time {floor.now:g}: {engine.policy_error}")
            if self.picker.at_decision(self.shop):
                return
            for event in floor.start(self._round):
                engine.apply(event)
            self._round = []
            for event in floor.advance(engine.wake_at):
                engine.apply(event)
        self.picker.at_decision(self.shop)  # so that it can observe the end
