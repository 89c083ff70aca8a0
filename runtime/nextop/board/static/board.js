// The supervisor's page. `_view.py` describes its data.
"use strict";

const MOST_AT_RISK = 100;
const gantt = new Gantt(byId("schedule"), { live: true, onSelect: () => why.refresh() });
const why = new Why(byId("why"), gantt);

function showFigures({ status, stations, open }, atRisk) {
  const figure = (name, value, note, tone = "plain") =>
    el("div.figure", el("span", name), el(`strong.${tone}-text`, value), el("span", note));
  const count = (activity) => stations.filter((station) => station.activity === activity).length;
  const others = ["down", "dispatched", "idle", "off shift"].filter(count).map((word) => `${count(word)}\u00a0${word}`);
  const urgent = open.filter((job) => gantt.orders.get(job).urgent).length;
  const { policy, shadow_policy: shadow, latency } = status ?? {};
  const kind = policy?.digest ? `model ${policy.digest.slice(0, 8)}` : "rule";
  const ms = (value) => `${value.toFixed(value < 10 ? 1 : 0)}\u00a0ms`;
  fill(
    byId("figures"),
    figure("Open jobs", number(open.length), `${urgent} urgent`),
    figure("Jobs at risk", number(atRisk.length), atRisk.length ? `worst ${duration(lateness(atRisk[0]))} late` : "none expected late", atRisk.length ? "bad" : "plain"),
    figure("Machines running", `${count("running")} of ${stations.length}`, others.join(", ") || "all at work"),
    figure("Active policy", policy?.name ?? "–", policy ? kind + (shadow ? `, shadow ${shadow.name}` : "") : ""),
    figure("Decision latency", latency ? ms(latency.p50_ms) : "–", latency ? `median; p99 ${ms(latency.p99_ms)}` : ""),
  );
}

function showAlarms(alarms) {
  const rows = alarms.map(({ kind, message, since }) =>
    el("p", el("span.pill.bad", kind.replaceAll("_", " ")), el("span", message), el("span.note", `since ${clock.instant(since, Date.now() / 1000)}`)),
  );
  byId("alarms").hidden = !alarms.length;
  fill(byId("alarm-count"), plural(alarms.length, "alarm"));
  fill(byId("alarm-list"), ...rows);
}

function showRisk({ now, has_forecast: hasForecast }, atRisk) {
  const pick = (job) => {
    gantt.showJob(job);
    why.refresh();
  };
  const rows = atRisk.slice(0, MOST_AT_RISK).map((order) => [
    el("span", button("button.link", () => pick(order.id), order.id), " ", order.urgent === true && el("span.pill.urgent", "urgent")),
    clock.instant(order.due, now),
    el("span.bad-text", duration(lateness(order))),
  ]);
  const headings = ["Job", ["Due", "number"], [hasForecast ? "Late by" : "Late by at least", "number"]];
  fill(byId("risk"), rows.length ? table(headings, rows) : el("p.empty", "No open job is expected to be late."));
  fill(byId("risk-note"), atRisk.length > MOST_AT_RISK && `the worst ${MOST_AT_RISK}`);
}

follow("api/state", (view) => {
  gantt.show(view.chart, view.now);
  const atRisk = view.open.map((job) => gantt.orders.get(job)).filter(lateness).sort((a, b) => lateness(b) - lateness(a));
  document.title = `${view.shop} · nextop`;
  showAlarms(view.status?.alarms ?? []);
  showFigures(view, atRisk);
  showRisk(view, atRisk);
  showTiles(byId("stations"), view);
  why.refresh();
});
