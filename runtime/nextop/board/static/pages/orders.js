// The searchable list of orders. `views/_orders.py` describes its data.
"use strict";

const FILTERS = [["", "All open"], ["late", "Late"], ["held", "Held"], ["rush", "Rush"], ["running", "Running"]];
const SORTS = [["late", "Most late first"], ["due", "By due date"], ["finish", "By expected finish"], ["job", "By number"], ["product", "By part"]];

const controls = {
  text: input("text", { type: "search", placeholder: "Number, part, customer…", ariaLabel: "Search orders" }),
  only: set(select("only", FILTERS), { ariaLabel: "Show" }),
  sort: set(select("sort", SORTS), { ariaLabel: "Sort" }),
};
const list = el("div");

function change(name, value) {
  query.delete("first");
  query.set(name, value);
  history.replaceState(null, "", `?${query}`);
  refresh();
}

function orderRow({ row, urgent }, now) {
  const isLate = row.late_s > 0;
  return [
    el("span", orderLink(row.job), " ", rushPill({ urgent })),
    el("span", lotOf({ product: row.product, quantity: row.product || row.quantity !== 1 ? row.quantity : null }), el("div.note", row.info)),
    el("span", statePill(row.status), el("div.note", row.reason || row.machine)),
    el("span", `${row.name ? "Op " : ""}${row.step} ${row.name ?? ""}`, el("div.note", `${row.steps_done} of ${plural(row.steps, "step")} done`)),
    row.due == null ? "" : el("span", el("span.narrow", "due "), clock.due(row.due, now)),
    el("span", row.finish != null && el("span", el("span.narrow", "expected "), clock.nearDay(row.finish, now)), isLate && el("div.bad-text", `${roughly(row.late_s)} late`)),
  ];
}

function showOrders({ orders, first, page_size: size, matches, closed }, now) {
  const headings = ["Order", "Part", "Status", "Step", ["Due", "number"], ["Expected finish", "number"]];
  const turn = (text, to) => set(button("button.act", () => change("first", to), text), { disabled: to < 0 || to >= matches });
  const found = table(headings, orders.map((order) => orderRow(order, now)));
  [...found.tBodies[0].rows].forEach((row, index) => (row.key = orders[index].row.job));
  fill(
    list,
    orders.length ? el("div.stacking", found) : el("p.empty", "No open order matches."),
    matches > 0 &&
      el("div.pager", el("span.note", `${first + 1} to ${first + orders.length} of ${number(matches)}`), turn("Previous", first - size), turn("Next", first + size)),
    closed.length > 0 && el("p.hint", "No longer open: ", ...closed.flatMap(([id, outcome]) => [orderLink(id), ` (${outcome}) `])),
  );
}

for (const [name, control] of Object.entries(controls)) {
  if (query.has(name)) control.value = query.get(name);
  control.addEventListener("input", () => change(name, control.value));
}
main.append(el("section.card", cardHead("Orders", ...Object.values(controls), link("a.act", "api/orders.xlsx", "Download")), list));
follow("Orders", () => `api/orders?${query}`, showOrders);
