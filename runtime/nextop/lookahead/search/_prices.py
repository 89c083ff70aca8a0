"""What a plan is charged beyond the objective itself.

With all jobs known, that is only a trace to break ties. While jobs keep arriving, the plan that is
best for the known jobs spends capacity that the next ones need, and counts on finishes that they
will delay. So machine time has a price, work done early earns it back, and a finish counts as later
and less certain the further off it is. The settings were tuned on generated shops.
"""

from typing import NamedTuple

from nextop._jit import kernel
from nextop._records import Floats
from nextop.lookahead.search._problem import Problem
from nextop.shop.kernels._tables import NEVER, Tables

_TRACE = 1e-4
_CREW_PRICE = 1.0  # for makespan: the operators' mean finish shows a gain before the last one does
_URGENCY = 100.0  # an urgent job's second, against one of all the other jobs together


class Tariff(NamedTuple):
    """Prices are per second, as shares of the mean weight."""

    base_price: float  # of machine time
    late_price: float  # added for each late job per machine
    waste: float  # how much of the price a slower machine or a changeover pays
    horizon: float  # in S: work done later than this earns nothing back
    crowd_horizon: float  # added for each open job per machine
    focus: float  # 0 prices all machines alike, 1 in proportion to their backlog
    flow: float  # of the time until a job finishes
    stretch: float
    blur: float
    favour: float  # how much less new jobs will delay a heavy job than a light one


STILL = Tariff(_TRACE, 0.0, 1.0, 1e3, 0.0, 0.0, _TRACE, 0.0, 0.0, 0.0)
STILL_MAKESPAN = Tariff(0.02, 0.0, 1.0, 1e3, 0.0, 0.0, 0.002, 0.0, 0.0, 0.0)
ARRIVING = Tariff(1.4, 0.6, 1.05, 5.0, 3.0, 0.4, 0.01, 0.08, 0.14, 0.5)
# With batch machines, dearer machine time gave more tardiness on generated shops.
ARRIVING_BATCHES = ARRIVING._replace(base_price=0.05, late_price=0.0)
ARRIVING_MAKESPAN = Tariff(0.2, 0.0, 1.0, 5.0, 3.0, 0.5, 0.02, 0.0, 0.0, 0.0)


def set_prices(shop: Tables, problem: Problem, for_makespan: bool, finishes: Floats) -> None:
    """`finishes` are the jobs' finishes under the policy, and show how congested the shop is."""
    arriving = _is_arriving(shop)
    if for_makespan:
        tariff = ARRIVING_MAKESPAN if arriving else STILL_MAKESPAN
    elif arriving:
        tariff = ARRIVING_BATCHES if len(problem.origin.batches) else ARRIVING
    else:
        tariff = STILL
    terms = problem.terms[0]
    terms.for_makespan, terms.arriving = for_makespan, arriving
    terms.crew_price = _CREW_PRICE / max(len(shop.operators), 1) if for_makespan else 0.0
    _price_jobs(problem, tariff)
    _price_machines(shop, problem, tariff, finishes)
    _price_choices(shop, problem, tariff)


@kernel
def _is_arriving(shop: Tables) -> bool:
    """Tell whether the open jobs came one by one: their releases lie over an operation apart."""
    totals = shop.totals[0]
    first, last = NEVER, -NEVER
    for position in range(totals.open_jobs):
        release = shop.jobs[shop.open_jobs[position]].release
        first, last = min(first, release), max(last, release)
    return (last - first) * totals.open_operations > totals.open_work


@kernel
def _price_jobs(problem: Problem, tariff: Tariff) -> None:
    terms = problem.terms[0]
    total = 0.0
    for index in range(len(problem.jobs)):
        total += 1.0 if terms.for_makespan else problem.jobs[index].weight
    mean_weight = total / len(problem.jobs) if total > 0 else 1.0
    terms.unit = mean_weight * terms.scale
    terms.penalty = _URGENCY * mean_weight * len(problem.jobs)
    crowd = len(problem.jobs) / len(problem.machines)
    terms.per_horizon = 1 / ((tariff.horizon + tariff.crowd_horizon * crowd) * terms.scale)
    for index in range(len(problem.jobs)):
        job = problem.jobs[index]
        job.flow_weight = tariff.flow * (1.0 if terms.for_makespan else job.weight)
        exposure = (mean_weight / max(job.weight, 0.1 * mean_weight)) ** tariff.favour
        job.stretch, job.blur = tariff.stretch * exposure, tariff.blur * exposure
        if job.urgent:
            job.flow_weight = terms.penalty


@kernel
def _price_machines(shop: Tables, problem: Problem, tariff: Tariff, finishes: Floats) -> None:
    terms, machines = problem.terms[0], len(problem.machines)
    late = 0
    for index in range(len(problem.jobs)):
        late += problem.jobs[index].finishes and finishes[index] > problem.jobs[index].due
    terms.lateness = late / machines
    price = (tariff.base_price + tariff.late_price * terms.lateness) * terms.unit / terms.scale
    mean_load = shop.totals[0].open_work / machines
    for index in range(machines):
        backlog = (max(shop.machines[index].load, 0.0) + terms.scale) / (mean_load + terms.scale)
        is_scarce = not shop.machines[index].outside
        problem.machines[index].price = price * backlog**tariff.focus if is_scarce else 0.0


@kernel
def _price_choices(shop: Tables, problem: Problem, tariff: Tariff) -> None:
    for operation_index in range(len(problem.operations)):
        operation = problem.operations[operation_index]
        source = shop.operations[operation.row]
        price = 0.0
        for index in range(source.first_option, source.end_option):
            option = shop.options[index]
            machine = shop.machines[option.machine]
            price += option.share * problem.machines[option.machine].price / machine.sharers
        for index in range(operation.first_choice, operation.end_choice):
            choice = problem.choices[index]
            choice.value = price * source.fastest
            extra = 0.0 if shop.machines[choice.machine].outside else choice.time - source.fastest
            choice.waste = tariff.waste * price * extra
