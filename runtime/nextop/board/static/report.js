// Lays out a report from the data that `_report.py` put in the page.
"use strict";

const report = JSON.parse(byId("data").textContent);
const card = (title, note, ...content) =>
  el("section.card", el("div.card-head", el("h2", title), el("span.note", note)), ...content);

/** A report gives all its times in one unit, which suits its longest schedule. */
const longest = Math.max(0, ...report.results.map(({ makespan }) => makespan));
const [UNIT_S, UNIT] = [[86400, "days"], [3600, "hours"], [60, "minutes"]].find(([size]) => longest >= 4 * size) ?? [1, "seconds"];
const inUnit = (seconds) => (0 < seconds && seconds < 0.05 * UNIT_S ? "< 0.1" : (seconds / UNIT_S).toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 }));
const spanOn = (clock, seconds) => (clock.origin === null ? number(seconds) : `${inUnit(seconds)} ${UNIT}`);

function comparisonCard({ measure, basis, scenarios, standings, is_time: isTime }) {
  const amount = isTime ? inUnit : number;
  const reference = standings[0].cost.mean;
  const signed = (value) => (value < 0 ? "−" : "+") + (reference ? `${Math.abs((100 * value) / reference).toFixed(1)}%` : amount(Math.abs(value)));
  const edges = standings.flatMap(({ change }) => [change?.low ?? 0, change?.mean ?? 0, change?.high ?? 0]);
  const rows = standings.map(({ policy, cost, change, verdict }) => {
    const tone = { better: "good", worse: "bad" }[verdict] ?? "plain";
    return [
      el("strong", policy),
      el("span", amount(cost.mean), cost.high !== null && el("span.note", ` ± ${amount(cost.high - cost.mean)}`)),
      change ? signed(change.mean) : "",
      change?.low == null ? "" : el("span.note", `${signed(change.low)} to ${signed(change.high)}`),
      intervalPlot(change, tone, Math.min(...edges), Math.max(...edges)),
      el(`span.pill.${tone}`, verdict),
    ];
  });
  const headings = ["Policy", ["Mean", "number"], ["Change", "number"], ["Interval", "number"], ["", "plot"], ["Verdict", "word"]];
  const byScenario = table(
    ["Scenario", ...standings.map(({ policy }) => [policy, "number"])],
    scenarios.map((name, row) => {
      const costs = standings.map((standing) => standing.costs[row]);
      return [name, ...costs.map((cost) => el(cost === Math.min(...costs) ? "strong" : "span", amount(cost)))];
    }),
  );
  return card(
    "Policies",
    `Mean ${measure}${isTime ? `, in ${UNIT}` : ""}; lower is better. ${basis}`,
    el("div.wide", table(headings, rows)),
    scenarios.length > 1 && el("details", el("summary", `Each of ${scenarios.length} scenarios`), el("div.wide", byScenario)),
  );
}

function curveCard({ name, command, points }) {
  return card("Learning curve", `${name}: validation cost, with the best step marked.`, curvePlot(points), el("code.command", command));
}

function picker(label, names, onChange) {
  const select = el("select", ...names.map((name) => el("option", name)));
  select.addEventListener("change", onChange);
  select.disabled = names.length < 2;
  return { node: el("label", label, select), chosen: () => names[select.selectedIndex] };
}

function figuresOf({ makespan, tardiness, chart, tally }, clock) {
  const dated = chart.orders.some((order) => order.due != null);
  const figure = (name, value) => el("div.figure", el("span", name), el("strong", value));
  return [
    figure("Makespan", spanOn(clock, makespan)),
    dated && figure("Weighted tardiness", spanOn(clock, tardiness)),
    dated && figure("Late jobs", `${tally.late} of ${tally.late + tally.on_time}`),
    tally.held > 0 && figure("Held", number(tally.held)),
    !dated && figure("Jobs", number(chart.orders.length)),
    figure("Operations", number(chart.bars.length)),
  ];
}

function lateCard(late, gantt) {
  const { clock } = gantt;
  const show = (job) => {
    gantt.showJob(job);
    gantt.canvas.scrollIntoView({ block: "nearest" });
  };
  const rows = late.map((order) => [
    el("span", button("button.link", () => show(order.id), order.id), el("span.note", ` ${lotOf(order)}`)),
    number(order.weight ?? 1),
    clock.due(order.due),
    order.finish == null ? "not planned" : clock.instant(order.finish),
    spanOn(clock, order.late_s),
  ]);
  const headings = ["Job", ...["Weight", "Due", "Finished", "Late by"].map((text) => [text, "number"])];
  return card("Late jobs", "The worst first.", el("div.list", table(headings, rows)));
}

function scheduleSection(results) {
  const [figures, host, cards] = [el("div.figures"), el("section.card"), el("div.cards")];
  const gantt = new Gantt(host);
  const distinct = (values) => [...new Set(values)];
  const scenario = picker("Scenario", distinct(results.map((result) => result.name)), () => show(true));
  const policies = el("span");
  let policy = null;

  function show(isNewScenario) {
    const played = results.filter((result) => result.name === scenario.chosen());
    const names = played.map((result) => result.policy);
    if (!policy || String(names) !== policy.names) {
      policy = { ...picker("Policy", names, () => show(false)), names: String(names) };
      policies.replaceChildren(policy.node);
    }
    const result = played.find((other) => other.policy === policy.chosen());
    gantt.show(result.chart);
    if (isNewScenario) {
      gantt.select(null);
      gantt.view(0, Math.max(...played.map((other) => other.makespan)) || 1, 0.01);
    }
    fill(figures, ...figuresOf(result, gantt.clock));
    const weeks = result.weeks.map(([start]) => gantt.clock.day(start));
    const load = weeks.length > 0 && card("Load by work centre and week", "", loadTable(weeks, result.load));
    fill(cards, result.late.length > 0 && lateCard(result.late, gantt), load);
  }

  show(true);
  return { gantt, nodes: [el("div.pickers", scenario.node, policies), figures, host, cards] };
}

const { gantt, nodes } = report.results.length ? scheduleSection(report.results) : { nodes: [] };
fill(byId("report"), report.comparison && comparisonCard(report.comparison), ...report.curves.map(curveCard), ...nodes);
