// The first page. `views/_overview.py` describes its data.
"use strict";

const part = (spec, id) => set(el(spec), { id });
const [alarms, figures, schedule] = [part("section.card.alarms", "alarms"), part("div.figures", "figures"), part("section.card", "schedule")];
const [lateCard, centres, footer] = [part("section.card", "risk"), part("div.centres", "stations"), part("p.note", "footer")];
const whyHost = part("div", "why");
const side = el("div.side", lateCard, el("section.card", cardHead("Why this dispatch"), whyHost));
alarms.hidden = true;
main.append(figures, alarms, schedule, side, centres, footer);

const gantt = new Gantt(schedule, { live: true, onSelect: () => why.refresh() });
const why = new Why(whyHost, gantt);
let wantedJob = query.get("job");

function showFigures({ tally, late, backlogs, stations }) {
  const figure = (href, name, value, note, tone = "plain") =>
    link("a.figure", href, el("span", name), el(`strong.${tone}-text`, value), el("span", note));
  const inside = stations.filter((station) => !station.is_outside).map(activityOf);
  const count = (activity) => inside.filter((other) => other === activity).length;
  const others = ["down", "no operator", "paused", "dispatched", "idle", "off shift"].filter(count).map((word) => `${count(word)}\u00a0${word}`);
  const [first, second] = backlogs;
  const lateNote = late.length ? dots(tally.overdue > 0 && `${tally.overdue} overdue already`, `worst by ${roughly(late[0].late_s)}`) : "none expected late";
  fill(
    figures,
    figure("orders?only=late", "Late orders", number(tally.late), lateNote, tally.late ? "bad" : "plain"),
    figure("load", "Bottleneck", first?.centre ?? "–", first ? dots(`${roughly(first.time)} of work`, second && `then ${second.centre}`) : "no open work"),
    figure("orders", "Open orders", number(tally.open), dots(`${tally.held} held`, `${tally.urgent} rush`)),
    figure("#stations", "Machines running", `${count("running")} of ${inside.length}`, others.join(", ") || "all at work"),
  );
}

/** Alarms of one kind share a line. */
function showAlarms(all) {
  const line = (alarm) => el("p", el("span", alarm.message), el("span.note", pulse.wall - alarm.since < 90 ? "just now" : `for ${roughly(pulse.wall - alarm.since)}`));
  const rows = [...groupBy(all, (alarm) => alarm.kind)].map(([kind, [first, ...rest]]) =>
    set(el("div", line(first), rest.length > 0 && el("details", el("summary", `${rest.length} more like this`), ...rest.map(line))), { key: kind }),
  );
  alarms.hidden = !all.length;
  fill(alarms, el("h2", plural(all.length, "alarm")), el("div.alarm-list", ...rows));
}

function showLate({ tally, late, has_forecast: hasForecast }, now) {
  const pick = (job) => {
    gantt.showJob(job);
    schedule.scrollIntoView({ block: "nearest" });
  };
  const rows = late.slice(0, 7).map((order) => [
    el(
      "span",
      gantt.orders.has(order.id) && !order.held ? button("button.link", () => pick(order.id), order.id) : orderLink(order.id),
      " ",
      rushPill(order),
      order.held === true && statePill("held"),
      el("div.note", lotOf(order)),
    ),
    clock.due(order.due, now),
    el("span.bad-text", roughly(order.late_s)),
  ]);
  const headings = ["Order", ["Due", "number"], [hasForecast ? "Late by" : "Late by at least", "number"]];
  fill(
    lateCard,
    cardHead("Late orders", tally.late > rows.length && link("a.link", "orders?only=late", `All ${number(tally.late)}`)),
    rows.length ? table(headings, rows) : el("p.empty", "No open order is expected to be late."),
  );
}

function showFooter(status) {
  const { policy, shadow_policy: shadow, latency } = status ?? {};
  const ms = (value) => `${value.toFixed(value < 10 ? 1 : 0)}\u00a0ms`;
  fill(
    footer,
    dots(
      policy && `Policy ${policy.name} (${policy.digest ? `model ${policy.digest.slice(0, 8)}` : "rule"})`,
      shadow && `on trial: ${shadow.name}`,
      latency && `answers in ${ms(latency.p50_ms)} (median; p99 ${ms(latency.p99_ms)})`,
      `times in ${pulse.timezone}`,
    ),
  );
}

follow("Board", "api/state", (view, now) => {
  gantt.show(view.chart, now);
  showAlarms(view.status?.alarms ?? []);
  showFigures(view);
  showLate(view, now);
  fill(centres, ...centreCards(view.stations, now, view.backlogs));
  showFooter(view.status);
  if (wantedJob !== null) {
    gantt.draw();
    gantt.showJob(wantedJob);
    wantedJob = null;
  }
  why.refresh();
});
