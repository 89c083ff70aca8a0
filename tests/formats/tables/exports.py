"""Random plants, written in a random mix of the shapes that exports have."""

import csv
import io
import math
from typing import NamedTuple

UNITS = {"s": 1, "min": 60, "h": 3600}
CODES = {"s": "SEC", "min": "MIN", "h": "H"}
MACHINES = (
    ["saw", "lathe", "mill", "drill", "wash"],
    ["M1", "M2", "M3", "M4", "M10"],
    ["Press 1", "Press 2", "Lathe 1", "Lathe 2", "Oven 1"],
    ["100", "200", "210", "300", "400"],
)
NAMES = (
    ["Cut", "Turn", "Mill", "Deburr", "Pack", "Test"],
    ["Saw 3", "Turn 1", "Wash 2", "Coat 5", "Pack 4", "Test 6"],
    ["5-axis mill", "Drill 8", "Tap M6", "Grind", "3D scan", "Cut 1"],
)
LABELS = {
    "tens": lambda n: str(10 * n + 10),
    "padded": lambda n: f"{10 * n + 10:04d}",
    "from zero": str,
    "worded": lambda n: f"Op {n + 8}",
    "outline": lambda n: f"1.{(1, 2, 9, 10, 11)[n]}",
    "decimal": lambda n: ("10", "10.5", "20", "20.25", "30")[n],
}
SPANISH = {"Order": "Nº de orden", "Item": "Artículo", "Qty": "Cantidad", "Seq": "Secuencia"}
SPANISH |= {"Machine": "Maquina", "Status": "Estado", "Operation": "Operación"}


class Step(NamedTuple):
    name: str
    machines: list[str]
    setup: int
    each: int
    family: str | None


class Order(NamedTuple):
    id: str
    product: str
    quantity: int
    state: str
    steps_done: int


class Export:
    """`settling` are the options that say what the files leave open, `given` those they need."""

    def __init__(self, rng):
        self.rng = rng
        machines, names = rng.choice(MACHINES), rng.choice(NAMES)
        self.products = {f"P{n}": self._routing(machines, names) for n in range(rng.randint(1, 4))}
        self.orders = [self._order(n) for n in range(rng.randint(1, 5))]
        self.given, self.settling = {}, {"columns": []}
        self.joined = rng.random() < 0.5
        self.numbering = rng.choice([*LABELS, "none", "names", "repeated", "odd header"])
        if not self.joined and self.numbering not in LABELS:
            self.orders = [order._replace(steps_done=0) for order in self.orders]
        self.separator = rng.choice([None, None, ", ", ";", "/", " or ", "[]"])
        if self.numbering in ("none", "names", "repeated"):
            self.separator = self.separator or ", "
        self.blank_parents = rng.random() < 0.3
        self.versions = not self.joined and rng.random() < 0.25
        numbered = self.joined and self.numbering in LABELS
        self.materials = numbered and not self.blank_parents and rng.random() < 0.3
        self.dated = self.joined and rng.random() < 0.3
        self.coded = rng.random() < 0.3
        self.steps = self._in_any_language(self._with_units(self._step_rows()))

    def expected(self):
        """Return each open job's hold, its steps done, and each step's times and family."""
        return {
            order.id: (
                order.state == "held",
                order.steps_done,
                [
                    (dict.fromkeys(s.machines, s.setup + self._run(s, order.quantity)), s.family)
                    for s in self.products[order.product]
                ],
            )
            for order in self.orders
            if order.state != "closed"
        }

    def _run(self, step, quantity):
        return step.each * (10 * math.ceil(quantity / 10) if self.basis == "cycle" else quantity)

    def _in_any_language(self, table):
        if self.rng.random() < 0.2:
            table[0] = [SPANISH.get(header, header) for header in table[0]]
        return table

    def order_rows(self):
        words = {"open": "Released", "held": "On hold", "closed": "Closed"}
        if self.coded:
            words = {"open": "20-Released", "held": "H - On Hold", "closed": "Order closed (90)"}
        rows = [
            {"Order": o.id, "Item": o.product, "Qty": o.quantity, "Status": words[o.state]}
            | {"Current op": self._label(o.steps_done) if self.numbering in LABELS else ""}
            for o in self.orders
        ]
        units = [["", "", "pcs", "", ""]] * (self.rng.random() < 0.3)
        return [list(rows[0]), *units, *(list(row.values()) for row in rows)]

    def text(self, rows):
        """Return rows as a delimited file, or as a ruled list of two pages."""
        cells = [[str(cell) for cell in row] for row in rows]
        if self.rng.random() < 0.25:
            head, *lines = ("|" + "|".join(cell.ljust(9) for cell in row) + "|" for row in cells)
            top = ["14.03.2027  List  {}", "-" * 40, head, "|" + "-" * 38 + "|"]
            half = len(lines) // 2 + 1
            pages = [lines[:half], lines[half:]]
            paged = (
                "\n".join([*top, *page, "-" * 40]).format(n) for n, page in enumerate(pages, 1)
            )
            return "\n".join(paged) + "\n"
        file = io.StringIO()
        csv.writer(file, delimiter=self.rng.choice(",;\t")).writerows(cells)
        return file.getvalue()

    def _routing(self, machines, names):
        rng = self.rng
        return [
            Step(
                name,
                rng.sample(machines, rng.choice([1, 1, 2])),
                rng.choice([0, 900, 1800, 5400]),
                rng.choice([18, 36, 90, 180, 360, 1800]),
                rng.choice([None, None, "red", "blue"]),
            )
            for name in rng.sample(names, rng.randint(1, 5))
        ]

    def _order(self, number):
        product = self.rng.choice(list(self.products))
        state = self.rng.choice(["open", "open", "held", "closed"]) if number else "open"
        done = self.rng.choice([0, self.rng.randrange(len(self.products[product]))])
        return Order(f"W{number}", product, self.rng.choice([1, 4, 25, 100]), state, done)

    def _label(self, position):
        if self.numbering == "repeated":
            return str(position // 2 + 1)
        return LABELS.get(self.numbering, LABELS["tens"])(position)

    def _step_rows(self):
        rng = self.rng
        own = ["whole", "left"] if self.joined else ["lot"]
        self.basis = rng.choice(["piece", "100", "rate", "base", "cycle", "marked", *own])
        has_total = self.joined and self.basis not in ("cycle", "marked", "left")
        self.total = has_total and rng.choice([None, None, "beside", "alone"])
        self.named = self.numbering in ("names", "repeated") or rng.random() < 0.5
        if self.joined:
            owners = [({"Order": o.id, "Qty": o.quantity}, o.product, o) for o in self.orders]
        else:
            owners = [({"Item": name}, name, None) for name in self.products]
        blocks = [self._block(owner, self.products[name], order) for owner, name, order in owners]
        if self.versions:
            header = rng.choice(["Version", "Routing", "Rev", "Plan"])
            spare = [Step(n, ["spare " + n], 60, 36, None) for n in ("Cast", "Fettle")]
            pairs = [
                (block, self._block(o, spare, None))
                for block, (o, _, _) in zip(blocks, owners, strict=True)
            ]
            if self.numbering in ("none", "names") and header == "Plan":
                header = "Version"  # Nothing else would show that the rows are two routings.
            blocks = [
                [{"Item": row["Item"], header: version} | row for row in block]
                for pair in pairs
                for version, block in zip("AB", pair, strict=True)
            ]
            self.settling["routing_version"] = "A"
            self.settling["columns"].append(f"version={header}")
        for row in (row for block in blocks for row in block[1:] if self.blank_parents):
            row.update(dict.fromkeys(list(row)[: 1 + (self.joined or self.versions)], ""))
        rows = [row for block in blocks for row in block]
        if self.numbering in ("tens", "padded", "from zero", "worded", "odd header") and not (
            self.blank_parents or self.versions or rng.random() < 0.5
        ):
            rng.shuffle(rows)
        self.settling["machine_lists"] = "yes"
        self.settling["same_step"] = "sequence" if self.numbering == "repeated" else "choice"
        step = {"odd header": "step=Folge", "names": "step=", "none": "step="}.get(self.numbering)
        self.settling["columns"] += [step] if step else []
        return rows

    def _block(self, owner, steps, order):
        rows = []
        for position, step in enumerate(steps):
            for cell in self._machine_cells(step.machines):
                row = dict(owner)
                if self.numbering not in ("none", "names"):
                    row["Folge" if self.numbering == "odd header" else "Seq"] = self._label(
                        position
                    )
                row |= {"Operation": step.name} if self.named else {}
                row |= {"Machine": cell, "Setup group": step.family or ""}
                row |= self._times(step, order.quantity if order else 0)
                if order:
                    done = order.state == "closed" or position < order.steps_done
                    row["Status"] = "Done" if done else "Hold" if order.state == "held" else "Open"
                    if self.coded:
                        row["Status"] = f"40-Operation {row['Status']}"
                if self.dated:
                    days = {"Start date": 1 + position, "Due date": 9 + position}
                    row |= {header: f"2027-04-{day:02}" for header, day in days.items()}
                materials = ["bar", "bush", "pin"][: self.rng.randint(1, 3)]
                rows += [row | {"Raw material": m} for m in materials] if self.materials else [row]
        return rows

    def _machine_cells(self, machines):
        if self.separator == "[]":
            return [str(machines)]
        return machines if self.separator is None else [self.separator.join(machines)]

    def _times(self, step, quantity):
        """A time's key is its name and its basis, and its value is in seconds."""
        total = {("Total time", ""): step.setup + quantity * step.each} if self.total else {}
        runs = {
            "piece": {("Run", "/pc"): step.each},
            "100": {("Run", "/100 pcs"): 100 * step.each},
            "rate": {"Output (pcs/h)": f"{3600 / step.each:g}"},
            "base": {("Unit time", ""): 20 * step.each, "Base quantity": 20},
            "lot": {("Operation time", ""): 50 * step.each, "Batch size": 50},
            "whole": {("Run time", ""): quantity * step.each},
            "left": {("Run time left", ""): quantity * step.each},
            "cycle": {("Cycle time", ""): 10 * step.each, "Parts per cycle": 10},
            "marked": {("Run", ""): step.each, "Counted": "PER_PIECE"},
        }
        if self.basis == "lot":
            self.settling["columns"] = ["base_quantity=Batch size"]
        return (
            {("Setup", ""): step.setup}
            | ({} if self.total == "alone" else runs[self.basis])
            | total
        )

    def _with_units(self, rows):
        rng = self.rng
        style = rng.choice(
            ["header", "cell", "row", "after", "before", "named", "shared", "option"]
        )
        one = rng.choice(list(UNITS))
        self.given = {"unit": one} if style == "option" else {}
        columns, last = [], []
        for key in rows[0]:
            values = [row[key] for row in rows]
            if isinstance(key, str):
                columns.append([key, "", *values])
                continue
            name, per = key
            unit = one if style in ("shared", "option") else rng.choice(list(UNITS))
            varied = style in ("cell", "after", "before", "named") and not self.materials
            units = [rng.choice(list(UNITS)) if varied else unit for _ in rows]
            cells = [f"{v / UNITS[u]:.10g}" for v, u in zip(values, units, strict=True)]
            if style == "cell":
                cells = [f"{cell} {u}" for cell, u in zip(cells, units, strict=True)]
            header = f"{name} ({unit}{per})" if style == "header" else name + per
            own = [header, unit if style == "row" else "", *cells]
            codes = [f"{name} unit" if style == "named" else "Unit", "", *map(CODES.get, units)]
            columns += {"after": [own, codes], "before": [codes, own]}.get(style, [own])
            if style == "named" or (style == "shared" and not last):
                last.append(["Time unit", *codes[1:]] if style == "shared" else codes)
        columns += [*last, ["Cost", "", *(rng.randint(2, 99) for _ in rows)]]
        table = [list(row) for row in zip(*columns, strict=True)]
        self.settling["decimal"] = "point"
        return table if style == "row" else [table[0], *table[2:]]
