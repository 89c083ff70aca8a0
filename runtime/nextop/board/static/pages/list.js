// The dispatch list, made to be printed. `views/_stations.py` describes its data.
"use strict";

const centre = set(select("centre", [["", "All work centres"]]), { ariaLabel: "Work centre" });
const days = set(select("days", [[2, "Next 2 days"], [1, "Next 24 hours"], [7, "Next 7 days"]]), { ariaLabel: "Period" });
const sheets = el("div.sheets");

function taskRow(task, now) {
  const { order } = task;
  return [
    isOn(task) || task.start == null ? task.state : clock.instant(Math.max(now, task.start)),
    el("span", el("strong", order.id), " ", rushPill(order)),
    el("span", lotOf(order), el("div.note", order.info)),
    el("span", task.title, el("div.note", dots(task.place, task.operator, task.tool, task.pin && pinWords(task.pin)))),
    duration(task.duration + (task.setup ?? 0)),
    order.due == null ? "" : el("span", el("span.narrow", "due "), clock.due(order.due)),
    "",
  ];
}

const isOn = (task) => !["ready", "coming"].includes(task.state);

function machineList({ machine, centre: its, work, queue, down }, now) {
  // Over a weekend, the next few jobs are still worth having.
  const coming = queue.filter((task, place) => place < 3 || (task.start ?? now) < now + 86400 * days.value);
  const rows = [...work, ...coming].map((task) => taskRow(task, now));
  const headings = ["Start", "Order", "Part", "Operation", ["Work", "number"], ["Due", "number"], ["Good / scrap", "blank"]];
  const more = queue.length > coming.length && el("span.note", "More is planned after these.");
  return el("div.machine-list", el("div.card-head", el("h3", machine !== its && machine), down != null && statePill("down"), more), rows.length ? el("div.stacking", table(headings, rows)) : el("p.empty", "Nothing is planned."));
}

function showList(stations, now) {
  const centres = groupBy(stations, (station) => station.centre);
  if (centre.length === 1) centre.append(...[...centres.keys()].map((name) => new Option(name, name)));
  const sheet = ([name, members]) =>
    el("section.card.sheet", cardHead(name, el("span.note", `${pulse.shop}, as of ${clock.day(now)} ${clock.time(now)}`)), ...members.map((station) => machineList(station, now)));
  fill(sheets, ...[...centres].filter(([name]) => !centre.value || name === centre.value).map(sheet));
}

for (const control of [centre, days]) control.addEventListener("input", () => (redraw(), refresh()));
main.append(el("div.title", el("h2", "Dispatch list"), el("div.buttons", centre, days, button("button.act.primary", () => print(), "Print"))), sheets);
follow("Dispatch list", () => `api/stations?depth=${30 * days.value}`, showList);
