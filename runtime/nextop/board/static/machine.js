// The operator's page: what one machine should run, in type that reads from across the aisle.
"use strict";

const wanted = new URLSearchParams(location.search).get("id");
const HEADLINES = {
  dispatched: "Run this next",
  running: "Running",
  idle: "Nothing to run now",
  down: "Machine down",
  "off shift": "Off shift",
};

function terms(order, now) {
  return [
    order?.urgent === true && el("span.pill.urgent", "urgent"),
    order?.due != null && el(lateness(order) ? "span.bad-text" : "span", `due ${clock.instant(order.due, now)}`),
  ];
}

function orderPanel({ machine, activity, current, orders }, { now, status }) {
  const bar = current && barOf(current);
  const panel = el(`section.card.order.${TONES[activity] ?? "plain"}`, el("h2", machine));
  if (!bar) {
    const isLeftAlone = activity === "idle" && status?.mode === "shadow";
    panel.append(el("p.job.none", isLeftAlone ? "Choose as usual: the gateway only advises" : HEADLINES[activity]));
    return panel;
  }
  const job = el(bar.job.length > 12 ? "p.job.long" : "p.job", bar.job);
  const ends = bar.end > now ? `ends about ${clock.instant(bar.end, now)}` : "past its planned end";
  const facts = el(
    "p.facts",
    el("span", `step ${bar.step}`),
    bar.setup > 0 && el("span", `changeover ${duration(bar.setup)}`),
    activity === "running" && el("span", ends),
    ...terms(orders.find((order) => order.id === bar.job), now),
  );
  panel.append(el("p.headline", HEADLINES[activity]), job, facts, activity === "running" ? progress(bar, now) : "");
  return panel;
}

function nextPanel({ next, orders }, now) {
  const rows = next.map(barOf).map((bar) => {
    const about = el("span", `about ${clock.instant(Math.max(now, bar.start), now)}`);
    const order = orders.find((other) => other.id === bar.job);
    return el("li", el("strong", bar.job), el("p.facts", el("span", `step ${bar.step}`), about, ...terms(order, now)));
  });
  const list = rows.length ? el("ol", ...rows) : el("p.facts", "Nothing is planned.");
  return el("section.card.coming", el("h2", "Probably next ", el("span.note", "for staging; it may change")), list);
}

follow("api/stations", (view) => {
  const main = byId("machine");
  const station = view.stations.find(({ machine }) => machine === wanted);
  document.title = `${wanted ?? view.shop} · nextop`;
  main.className = wanted === null ? "stations" : "one-machine";
  if (wanted === null) showTiles(main, view);
  else if (station) fill(main, orderPanel(station, view), nextPanel(station, view.now));
  else fill(main, el("p.facts", `This shop has no machine “${wanted}”.`));
});
