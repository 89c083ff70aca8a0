"""Makes `MILL` refer to the machine that is declared as `mill`, and so on for all names."""

from typing import Any, TypeVar

from msgspec.structs import replace

from nextop.formats.values._names import Spellings
from nextop.shop._model import ANY, Plant, Scenario

AnyPlant = TypeVar("AnyPlant", bound=Plant)


def family_names(plant: Plant) -> set[str]:
    return {name for entry in plant.changeovers for name in (entry.from_, entry.to)} - {ANY}


def respelled(plant: AnyPlant) -> AnyPlant:
    """Return a plant or scenario whose references are spelt as what they refer to is declared."""
    jobs = plant.jobs if isinstance(plant, Scenario) else ()
    steps = [step for job in jobs for step in job.operations]
    routed = [step for product in plant.products for step in product.routing]
    declared = {name for m in plant.machines for name in (m.id, m.work_centre) if name}
    used = (name for timed in (steps, routed) for step in timed for name in step.times)
    machine = Spellings("machine", declared, () if declared else used)
    family = Spellings("family", family_names(plant))
    by_field = {
        "family": family,
        "machine": machine,
        "calendar": Spellings("calendar", (calendar.id for calendar in plant.calendars)),
        "product": Spellings("product", (product.id for product in plant.products)),
        "job": Spellings("job", (job.id for job in jobs)),
        "operator": Spellings("operator", (operator.id for operator in plant.operators)),
        "tool": Spellings("tool", (tool.id for tool in plant.tools)),
        "skill": Spellings("skill", (), (name for o in plant.operators for name in o.skills)),
    }
    by_list = {"machines": machine, "after": by_field["job"]}
    by_list |= {"operators": by_field["operator"], "skills": by_field["skill"]}

    def each(items: tuple[Any, ...], ends: Spellings | None = None) -> tuple[Any, ...]:
        spellings = by_field if ends is None else {"from_": ends, "to": ends}
        return tuple(replace(item, **changes(item, spellings)) for item in items)

    def changes(item: Any, spellings: dict[str, Spellings]) -> dict[str, Any]:
        changed: dict[str, Any] = {}
        for field in item.__struct_fields__:
            value = getattr(item, field)
            if not value:
                continue
            if field in spellings:
                changed[field] = spellings[field](value)
            elif field in ("operations", "routing", "pins"):
                changed[field] = each(value)
            elif field in by_list:
                changed[field] = tuple(map(by_list[field], value))
            elif field in ("times", "setups", "fixed"):
                times = {machine(name): time for name, time in value.items()}
                changed[field] = times if len(times) == len(value) else value
        return changed

    lists = ["machines", "maintenance", "products", "operators", "overtime", "closures"]
    lists += (
        ["jobs", "downtime", "actuals", "holds", "absences"] if isinstance(plant, Scenario) else []
    )
    return replace(
        plant,
        changeovers=each(plant.changeovers, family),
        transport=each(plant.transport, machine),
        **{name: each(getattr(plant, name)) for name in lists},
    )
