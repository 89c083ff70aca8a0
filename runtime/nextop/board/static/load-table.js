// Load by work centre and week, for the live page and the reports. `_load.py` describes its data.
"use strict";

const hours = (seconds) => (seconds / 3600).toLocaleString("en", { maximumFractionDigits: seconds < 36000 ? 1 : 0 });

function loadCell(work, capacity) {
  if (work < 60) return el("span.note", capacity ? "–" : "closed");
  const share = work / capacity;
  const isOver = share > 1.005;
  const meter = set(el("progress"), { value: +Math.min(1, share).toFixed(2), ariaHidden: true });
  const heading = el("strong", capacity ? `${Math.round(100 * share)}%` : "closed", isOver && " over");
  return el(isOver ? "div.load.over" : "div.load", heading, meter, el("span.note", `${hours(work)} of ${hours(capacity)} h`));
}

/** `remark` may say more of a work centre. */
function loadTable(weekNames, loads, remark = () => null) {
  const rows = loads.map((load) => {
    const notes = [plural(load.machines, load.is_crew ? "operator" : "machine"), remark(load)];
    const name = el("span", el("strong", load.centre), ...notes.map((note) => note && el("div.note", note)));
    return [name, ...load.work.map((work, week) => loadCell(work, load.capacity[week]))];
  });
  return set(el("div.wide.loads", table(["Work centre", ...weekNames.map((name) => [name, "week"])], rows)), { tabIndex: 0 });
}
