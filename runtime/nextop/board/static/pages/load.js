// Load by work centre and week. `views/_resources.py` describes its data.
"use strict";

const NOTES = {
  needed: "The work that must be done in each week for every order to be on time. Overdue work counts in this week. Held orders and suppliers are left out.",
  planned: "The working time that the plan fills in each week.",
};
const basis = set(select("basis", [["needed", "Needed by the due dates"], ["planned", "As planned"]]), { ariaLabel: "Load" });
const grid = el("div");

function showLoad({ weeks, backlogs, is_plan_whole: isWhole, ...loads }) {
  const backlogOf = ({ centre }) => backlogs.find((backlog) => backlog.centre === centre);
  const centres = loads[basis.value].toSorted((a, b) => (backlogOf(b)?.time ?? 0) - (backlogOf(a)?.time ?? 0));
  const weekName = ([start], index) => (index ? clock.day(start).slice(4) + (index === weeks.length - 1 && basis.value === "needed" ? " on" : "") : "This week");
  const remark = (load) => backlogOf(load) && `${roughly(backlogOf(load).time)} of work`;
  const partial = basis.value === "planned" && !isWhole && " The plan does not cover all open work, so later weeks look lighter than they are.";
  fill(grid, el("p.hint.note", NOTES[basis.value], partial), loadTable(weeks.map(weekName), centres, remark));
}

basis.addEventListener("input", () => redraw());
main.append(el("section.card", cardHead("Load by work centre and week", basis), grid));
follow("Load", "api/load", showLoad);
