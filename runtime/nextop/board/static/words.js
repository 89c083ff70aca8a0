// How the live pages put orders, machines and decisions into words.
"use strict";

const TONES = { running: "good", outside: "good", paused: "warn", dispatched: "warn", advised: "warn", held: "bad", down: "bad", "no operator": "bad" };

const statePill = (state) => pill(TONES[state] ?? "plain", state);
const orderLink = (id) => link("a.link", address("order", id), id);
const rushPill = (order) => order.urgent === true && pill("urgent", "rush");
const when = (time, now) => (clock.date(time) === clock.date(now) ? "" : `${clock.nearDay(time, now)} `) + clock.time(time);

/** To the day, once it is days. */
const roughly = (seconds) => (seconds < 2 * 86400 ? duration(seconds) : plural(Math.round(seconds / 86400), "day"));

function dueWords(order, now) {
  if (order.due == null) return "no due date";
  return `${order.due < now ? "was due" : "due"} ${clock.due(order.due, now)}`;
}

/** The facts that speak for running an operation, as "due tomorrow, no changeover". */
function reasonsFor(order, setup, now, ...more) {
  const facts = [
    order.urgent && "rush order",
    dueWords(order, now),
    order.weight > 1 && `high priority (${number(order.weight)})`,
    setup > 0 ? `changeover of ${duration(setup)}` : "no changeover",
  ];
  return [...facts, ...more].filter(Boolean).join(", ");
}

/** Rows of orders and their lots. `orders/_listing.py` describes them. */
function orderTable(rows, now) {
  const cells = (row) => [
    el("span", orderLink(row.job), " ", rushPill(row), row.lot_of && el("div.note", "lot of ", orderLink(row.lot_of))),
    el("span", lotOf({ product: row.product, quantity: row.product || row.quantity !== 1 ? row.quantity : null }), el("div.note", row.info)),
    el("span", statePill(row.status), el("div.note", row.reason || row.machine)),
    el("span", `${row.name ? "Op " : ""}${row.step} ${row.name ?? ""}`, el("div.note", `${row.steps_done} of ${plural(row.steps, "step")} done`)),
    row.due == null ? "" : el("span", el("span.narrow", "due "), clock.due(row.due, now)),
    el("span", row.finish != null && el("span", el("span.narrow", "expected "), clock.nearDay(row.finish, now)), row.late_s > 0 && el("div.bad-text", `${roughly(row.late_s)} late`)),
  ];
  const found = table(["Order", "Part", "Status", "Step", ["Due", "number"], ["Expected finish", "number"]], rows.map(cells));
  [...found.tBodies[0].rows].forEach((row, index) => (row.key = rows[index].job));
  return el("div.stacking", found);
}

function activityOf({ down, work, is_off_shift: isOff, is_outside: isOutside }) {
  const states = work.map((task) => (task.needs_operator ? "no operator" : task.state));
  if (down != null) return "down";
  if (states.includes("dispatched") || states.includes("advised")) return states.includes("advised") ? "advised" : "dispatched";
  if (isOutside && work.length) return "outside";
  return isOff && states[0] !== "paused" ? "off shift" : (states[0] ?? "idle");
}

function progress({ state, start, end }, now) {
  const value = state === "running" || state === "paused" ? (now - start) / (end - start || 1) : 0;
  return set(el("progress"), { value: +Math.min(1, Math.max(0, value)).toFixed(2), ariaLabel: "Time used" });
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
  return groups;
}
