"""The fields that a column can hold, and the headers that they usually have."""

from nextop.formats.tables.grid._languages import foreign_names
from nextop.formats.values._names import squeezed

# Names after a bar count only if none before it is there. A name may stand under several fields:
# the kind of table then decides.
_NAMES = {
    "job": "job | work order, production order, shop order, manufacturing order, fertigungsauftrag"
    " | order, wo, mo, auftrag, auftrags, aufnr, prod order, works order, job order"
    " | job name, order name | id | case, reference, case concept name",
    "step": "step | sequence, seq, op seq, operation seq, oper seq, operation sequence, step order,"
    " routing step | operation, op, oper, vorgang, vorgangs, arbeitsgang, schritt, vornr, oper act,"
    " operation activity, opr seq, opr, process step | task, activity",
    "machine": "machine | resource, workstation, station, equipment, machine name, maschine,"
    " maschinen, ressource | machines, eligible machines, allowed machines, possible machines,"
    " compatible machines, machine options, resources, resource name, org resource",
    "work_centre": "work centre, work center | wc, work ctr, machine group, resource group,"
    " arbeitsplatz | work cntr, arbpl, workstation type",
    "factory": "factory | site, werk",
    "duration": "duration | processing time, process time, proc time, operation time, op time,"
    " dauer, bearbeitungszeit | run time, run, machine time, time, zeit | total run time,"
    " total run, expected duration, duration expected, planned duration, manual duration,"
    " default duration, time cycle manual, standard time, std time, std, standard, prod std",
    "unit_time": "unit time | time per unit, time per piece, run time per unit, run time per piece,"
    " run per unit, per unit, per piece, piece time, unit run time, cycle time, cycle, stückzeit",
    "rate": "run rate, production rate, output rate, throughput",
    "total_time": "total time, total duration, gesamtzeit | total",
    "fixed_time": "fixed time, fixed duration, fixed run time, lot time, batch time | fixed",
    "setup": "setup | setup time, setup duration, rüstzeit, rüsten | machine setup, prep time,"
    " preparation time, time before prod",
    "teardown": "teardown, teardown time, abrüstzeit | cleanup, cleanup time, time after prod",
    "wait_after": "wait after, delay after, post op time, liegezeit | wait time, wait, cure time,"
    " curing time, cooling time, drying time",
    "lead_time": "outside lead time, supplier lead time, subcontract lead time"
    " | lead time, lead, turnaround, planned delivery time",
    "transfer_quantity": "transfer quantity, transfer qty, transfer batch, transfer batch size,"
    " send ahead qty, send ahead quantity, overlap qty, overlap quantity, weitergabemenge",
    "move_time": "move time, move, transport time, transfer time",
    "base_quantity": "base quantity | base qty, basismenge, bmsch, per qty, per quantity,"
    " parts per cycle, pieces per cycle, units per cycle, pcs per cycle, qty per cycle,"
    " parts per shot, pieces per shot, pcs per shot, piezas por ciclo | per",
    "release": "release | release date, released, release at, released at, earliest start,"
    " freigabe | release time, arrival, arrival date, arrival time, ready, ready date, ready time,"
    " available, available from | start date, starttermin",
    "due": "due | due date, due at, due by, date due, deadline, fällig, fälligkeit | due time,"
    " delivery date, required date, need date, promised date, promise date, liefertermin, termin"
    " | finish date, end date, endtermin | date deadline, expected delivery date, req due date,"
    " basic finish date, basic finish, gltrp",
    "not_before": "not before, material date, material available, material available date,"
    " material avail date, material availability date, material ready date, material due date,"
    " materialtermin",
    "material_step": "material step, material op, material operation",
    "start": "actual start, actual start time | start, start time, start timestamp, started,"
    " started at, start datetime, begin, beginn, from time | start date, actual start date",
    "end": "actual end, actual end time, actual finish, actual finish time | end, end time,"
    " end timestamp, complete timestamp, finish, finish time, finished at, ended, end datetime,"
    " completion time, completed at, stop, stop time, ende, to time | end date, finish date,"
    " actual end date, actual finish date",
    "start_day": "start date, actual start date | date, day, datum",
    "end_day": "end date, finish date, actual end date, actual finish date",
    "weight": "weight | priority weight, tardiness weight, importance, gewichtung",
    "priority": "priority, priorität | prio, order priority, job priority",
    "urgent": "urgent | is urgent, rush, rush order, hot, expedite, eilig, eilauftrag",
    "family": "family | product family, part family, familie",
    "setup_group": "setup group, setup family, rüstgruppe | nest group, sheet material",
    "pausable": "pausable | can pause, interruptible",
    "product": "product | item, part, article, sku, artikel, produkt | material"
    " | product name, item name, part name | item to manufacture, production item, matnr,"
    " product tmpl, finished product",
    "quantity": "quantity | qty, order quantity, order qty, quantity ordered, qty ordered, menge,"
    " stückzahl | lot size, batch size, pieces, pcs, units | qty to manufacture, product qty,"
    " quantity to produce, target quantity, target qty, prod qty, work order qty, job qty,"
    " planned qty, planned quantity, gamng, operation quantity, op qty, mgvrg",
    "lot_size": "lot size, batch size, losgröße, batch qty, batch quantity, lot qty, cavities",
    "status": "order status, job status, wo status, work order status | status | system status"
    " | state",
    "step_status": "operation status, op status, step status, task status",
    "closed": "closed, is closed, job closed | complete, completed, done, finished, op complete",
    "cancelled": "cancelled, canceled, is cancelled",
    "held": "held, hold, on hold, job held, blocked",
    "hold_reason": "hold reason",
    "current_step": "current op, current operation, current step, current oper, current seq,"
    " current opr, current op seq, cur op, curr op, aktueller vorgang"
    " | next op, next opr, next operation, next step",
    "last_step": "last completed op, last completed operation, last completed step, last op done,"
    " last op completed, last operation completed, last confirmed operation",
    "steps_done": "steps done, operations done, ops done, steps completed, operations completed",
    "quantity_done": "quantity done, qty done, qty complete, quantity complete, qty completed,"
    " quantity completed, completed qty, completed quantity, complete qty, done qty, gutmenge"
    " | good qty, qty good, confirmed qty, confirmed quantity, confirmed yield, qty produced,"
    " quantity produced, produced qty, manufactured qty",
    "quantity_open": "open qty, open quantity, qty open, qty remaining, quantity remaining,"
    " remaining qty, remaining quantity, balance qty, restmenge",
    "scrapped": "scrapped, qty scrapped, scrapped qty, quantity scrapped, scrapped quantity",
    "after": "after, waits for, depends on, component orders, component jobs, child orders"
    " | predecessors, predecessor, dependencies, blocked by",
    "parent": "parent order, parent job, parent wo, parent work order, superior order,"
    " assembly order, assembly job | parent",
    "name": "operation name, op name, step name, task name, operation description, op description,"
    " oper description, step description, task description, op desc, operation desc, oper desc,"
    " operation short text, op short text, ltxa1, vorgangstext | operation, op, task, activity,"
    " process, arbeitsgang, vorgang, step, concept name",
    "description": "description, desc, short text, beschreibung, bezeichnung, kurztext",
    "info": "info, customer, customer name, client, kunde, sales order, customer po, project,"
    " part description, item description, product description, material description, part desc,"
    " drawing, note, notes, comment, comments, remark, remarks",
    "version": "version, routing version, production version, bom version, group counter,"
    " alternative routing, alternate routing, alt routing, alternative bom, fertigungsversion"
    " | routing, route, bom, bill of material, variant | revision, rev",
    "active": "active, is active",
    "default": "default, is default",
    "part_of": "line, order line, position, pos, lot, batch, split, sub operation, sub op,"
    " component, assembly, assembly seq, subassembly",
    "other_machines": "alternative machine, alternative machines, alternate machine, alt machine,"
    " alternate machines, alternative work center, alternative work centre, alt work center,"
    " alternate work center, alternative workcenters, alternative resource, backup machine",
    "count": "no of machines, number of machines, machine count, num machines, machines count,"
    " parallel machines, anzahl maschinen | count",
    "capacity": "job capacity, production capacity, parallel jobs, jobs in parallel"
    " | capacity, kapazität",
    "outside": "outside, outside processing, outside service, is outside, subcontract, osp,"
    " subcontracted, is subcontracted, outsourced, external, fremdbearbeitung",
    "supplier": "supplier, vendor, subcontractor, lieferant",
    "batch_size": "jobs per batch, batch capacity, jobs at once | batch size",
    "batch_time": "batch time",
    "skill": "skill, skills, required skill, skill required, operator skill, qualification",
    "attended": "attended",
    "speed": "speed factor | speed | efficiency, time efficiency",
    "tool": "tool, fixture, werkzeug | tooling, die, mould, mold, jig",
    "calendar": "calendar, shift pattern",
    "operator": "operator, employee, worker, person | operator name, name",
    "from": "from, from family, from product, from group, von",
    "to": "to, to family, to product, to group, nach",
    "changeover": "changeover, changeover time",
}
DURATIONS = (
    *("duration", "unit_time", "setup", "total_time", "fixed_time", "teardown"),
    *("wait_after", "lead_time", "run_time"),
)
FIELDS = (*_NAMES, *(f"{field}_unit" for field in DURATIONS[:-1]))
# "No", "number", "id" and "code" may follow the names of these.
_NUMBERED = (
    *("job", "step", "machine", "work_centre", "product", "factory", "family", "setup_group"),
    *("current_step", "parent", "after", "version", "part_of", "tool", "operator", "info"),
    *("status", "supplier"),
)
_FOREIGN_RANK = 12
_ENDINGS = ("no", "nr", "num", "number", "nummer", "id", "code", "index")
# A header that is close to a name of one of these is taken for a slip.
BASIC = (
    *("job", "step", "machine", "work_centre", "factory", "duration", "unit_time", "setup"),
    *("base_quantity", "release", "due", "weight", "urgent", "family", "pausable", "product"),
    "quantity",
)


def _aliases() -> dict[str, dict[str, int]]:
    """Map each name to its fields and their ranks. `Operation no` goes before `Operation`."""
    aliases: dict[str, dict[str, int]] = {}
    for field, tiers in _NAMES.items():
        for tier, names in enumerate(tiers.split("|")):
            for name in map(squeezed, names.split(",")):
                aliases.setdefault(name, {})[field] = 2 * tier + 1
                for ending in _ENDINGS if field in _NUMBERED else ():
                    aliases.setdefault(name + ending, {})[field] = 2 * tier
    for name, field, tier in foreign_names(_NUMBERED):
        aliases.setdefault(name, {}).setdefault(field, _FOREIGN_RANK + tier)
    return aliases


ALIASES = _aliases()
