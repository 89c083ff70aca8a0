"""The demo's shop: a busy day of generated orders, with one rush order and one breakdown."""

from msgspec.structs import replace

from nextop.shop._model import Downtime, Job, Machine, Operation, Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate

MACHINES = ("saw", "lathe-1", "lathe-2", "mill-1", "mill-2", "grinder")
_SPEC = ShopSpec(
    jobs=90,
    machines=len(MACHINES),
    steps=(2, 5),
    times=(2, 20),
    unit=60,
    choices=(1, 3),
    spread=0.3,
    load=1.0,
    initial_jobs=12,
    due_factors=(1.2, 2.6),
    weights=(1, 1, 2, 4),
)
_REPAIR_S = 45 * 60


def demo_shop(seed: int) -> Scenario:
    drawn = generate(_SPEC, seed)
    names = {machine.id: name for machine, name in zip(drawn.machines, MACHINES, strict=True)}

    def named(job: Job, number: int) -> Job:
        steps = ({names[m]: time for m, time in step.times.items()} for step in job.operations)
        return replace(job, id=f"WO-{number}", operations=tuple(map(Operation, steps)))

    jobs = [named(job, number) for number, job in enumerate(drawn.jobs, 101)]
    middle = len(jobs) // 2
    jobs[middle] = replace(jobs[middle], id="RUSH-1", urgent=True, weight=4)
    breaks_at = jobs[len(jobs) // 3].release + 60
    return Scenario(
        machines=tuple(map(Machine, MACHINES)),
        jobs=tuple(jobs),
        downtime=(Downtime("mill-1", breaks_at, breaks_at + _REPAIR_S),),
    )
