// The machines, grouped by work centre. Each leads to its terminal.
"use strict";

function stationRow(station, now) {
  const { machine, work, queue, down, back_at: backAt } = station;
  const [task] = work;
  const more = work.length > 1 ? ` and ${work.length - 1} more` : "";
  let doing = el("span.note", station.idle || (queue.length ? `Next: ${queue[0].order.id}` : "No job"));
  if (task) doing = el("span", el("strong", task.order.id), el("span.note", more || ` ${dots(task.stops, task.title, task.operator)}`));
  if (down != null) doing = el("span.note", dots(down, backAt && `until ${when(backAt, now)}`));
  const row = link("a.station", address("machine", machine), el("h4", machine), doing, statePill(activityOf(station)));
  return set(row, { key: machine });
}

function centreCards(stations, now, backlogs = []) {
  return [...groupBy(stations, (station) => station.centre)].map(([centre, members]) => {
    const backlog = backlogs.find((other) => other.centre === centre);
    const head = el(
      "div.centre-head",
      el("h3", link("a", address("machine", centre), centre)),
      backlog !== undefined && backlog === backlogs[0] && pill("bad", "bottleneck"),
      backlog && el("span.note", `${roughly(backlog.time)} of work`),
    );
    return el("section.card.centre", head, ...members.map((station) => stationRow(station, now)));
  });
}
