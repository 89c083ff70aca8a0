// The dispatch list, made to be printed. `views/_stations.py` describes its data.
"use strict";

const centre = set(select("centre", [["", "All work centres"]]), { ariaLabel: "Work centre" });
const days = set(select("days", [[2, "Next 2 days"], [1, "Next 24 hours"], [7, "Next 7 days"]]), { ariaLabel: "Period" });
const sheets = el("div.sheets");

/** Work that is on a machine has the time of its whole batch. */
function taskRow(task, now, isBatch) {
  const { order } = task;
  return [
    el("span", isOn(task) || task.start == null ? task.state : clock.instant(Math.max(now, task.start)), " ", Boolean(task.stops) && task.state !== "held" && pill("bad", task.stops)),
    el("span", el("strong", order.id), " ", rushPill(order)),
    el("span", lotOf(order), el("div.note", order.info)),
    el("span", task.title, el("div.note", dots(task.place, task.operator, task.tool, task.pin && pinWords(task.pin)))),
    el("span", duration(task.duration + (task.setup ?? 0)), isBatch && el("div.note", "for the batch")),
    order.due == null ? "" : el("span", el("span.narrow", "due "), clock.due(order.due)),
    "",
  ];
}

const isOn = (task) => !["ready", "coming"].includes(task.state);

/** On paper the table's head names the machine, because it is repeated on each page. */
function machineList({ machine, centre: its, work, queue, more, down, is_outside: isOutside }, now) {
  const rows = [...work.map((task) => taskRow(task, now, work.length > 1 && !isOutside)), ...queue.map((task) => taskRow(task, now, false))];
  const headings = ["Start", "Order", "Part", "Operation", ["Work", "number"], ["Due", "number"], ["Good / scrap", "blank"]];
  const list = table(headings, rows);
  const title = dots(machine, down != null && "down", `as of ${clock.day(now)} ${clock.time(now)}`);
  list.tHead.prepend(el("tr.sheet-title", set(el("th", title), { colSpan: headings.length })));
  list.prepend(el("colgroup", ...headings.slice(0, 4).map(() => el("col"))));
  const rest = more > 0 ? `${plural(more, "more operation")} for ${machine} after these.` : !rows.length && `Nothing is planned for ${machine}.`;
  const head = el("div.card-head", el("h3", machine !== its && machine), down != null && statePill("down"));
  return el("div.machine-list", head, rows.length > 0 && el("div.stacking", list), rest && el("p.hint.note", rest));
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
follow("Dispatch list", () => `api/list?days=${days.value}`, showList);
