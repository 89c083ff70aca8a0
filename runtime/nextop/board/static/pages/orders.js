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

function showOrders({ orders, first, page_size: size, matches, closed }, now) {
  const turn = (text, to) => set(button("button.act", () => change("first", to), text), { disabled: to < 0 || to >= matches });
  fill(
    list,
    orders.length ? orderTable(orders, now) : el("p.empty", "No open order matches."),
    matches > 0 &&
      el("div.pager", el("span.note", `${first + 1} to ${Math.min(matches, first + size)} of ${number(matches)}`), turn("Previous", first - size), turn("Next", first + size)),
    closed.length > 0 && el("p.hint", "No longer open: ", ...closed.flatMap(([id, outcome]) => [orderLink(id), ` (${outcome}) `])),
  );
}

for (const [name, control] of Object.entries(controls)) {
  if (query.has(name)) control.value = query.get(name);
  control.addEventListener("input", () => change(name, control.value));
}
main.append(el("section.card", cardHead("Orders", ...Object.values(controls), link("a.act", "api/orders.xlsx", "Download")), list));
follow("Orders", () => `api/orders?${query}`, showOrders);
