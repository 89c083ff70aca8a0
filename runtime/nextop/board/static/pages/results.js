// How the plant has done, and what nextop has added. `results/_results.py` describes its data.
"use strict";

const RESULTS_PATIENCE_MS = 180000;
const span = set(select("weeks", [[8, "Last 8 weeks"], [4, "Last 4 weeks"], [2, "Last 2 weeks"], [13, "Last 13 weeks"]]), { ariaLabel: "Period" });
const report = set(el("div.results"), { role: "status" });

const share = (part, whole) => (whole ? `${Math.round((100 * part) / whole)}%` : "–");
const signed = (change) => change.toLocaleString("en", { style: "percent", signDisplay: "exceptZero" });
const orDash = (value, word) => (value === null ? "–" : word(value));
const numbers = (...headings) => headings.map((heading) => [heading, "number"]);
const section = (id, title, ...parts) => set(el("section.card", cardHead(title), ...parts), { id });
const wide = (...parts) => set(el("div.wide", table(...parts)), { tabIndex: 0 });
const hint = (...text) => el("p.hint.note", ...text);

function headline({ weeks, following, promises, is_shadow: isShadow }) {
  const sum = (name) => weeks.reduce((total, week) => total + week[name], 0);
  const figure = (name, value, note) => el("div.figure", el("span", name), el("strong", value), el("span", note));
  const judged = promises.judged ? `of ${promises.judged} met the safe date, ${share(promises.met_likely, promises.judged)} the likely one` : `${promises.given} given, none can be judged yet`;
  return el(
    "div.figures",
    figure("On time", share(sum("on_time"), sum("dated")), `of ${plural(sum("dated"), "finished order")}`),
    figure(isShadow ? "Ran as advised" : "Ran as dispatched", share(following.followed, following.starts), `of ${plural(following.starts, "start")}`),
    figure("Promises", share(promises.met_safe, promises.judged), judged),
  );
}

function replayCard({ replay, problem, is_shadow: isShadow }) {
  const title = `What nextop ${isShadow ? "would add" : "has added"}: a simulation`;
  if (replay === null) return section("replay", title, hint(`The period cannot be replayed: ${problem}.`));
  const change = (found) => {
    if (found === null) return "nothing late to compare with";
    const tone = found.high < 0 ? "good" : found.low > 0 ? "bad" : "plain";
    return el("span", el(`strong.${tone}-text`, signed(found.mean)), el("div.note", `from ${signed(found.low)} to ${signed(found.high)}`));
  };
  const rows = replay.rivals.map((rival) => [rival.meaning, hours(rival.cost_s), change(rival.change)]);
  const cost = replay.objective === "tardiness" ? "Weighted hours late" : "Hours until the end";
  return section(
    "replay",
    title,
    wide(["Dispatched by", ...numbers(cost, "nextop against that")], [[el("strong", "nextop"), hours(replay.cost_s), ""], ...rows]),
    hint(`The period's ${plural(replay.jobs, "job")} were played ${replay.runs} times, with its own arrivals and breakdowns, and with durations that stray as the floor's do. The intervals are 95%. The simulated floor always follows, and has no holds, no absences and no lookahead.`),
  );
}

function showResults(found) {
  const factor = (value) => orDash(value, (known) => `${known.toFixed(2)} ×`);
  const weekRow = (week) => [clock.day(week.start), week.finished, share(week.on_time, week.dated), orDash(week.lead_time_s, duration), orDash(week.late_s, duration)];
  const centreRow = (row) => [el("strong", row.centre), row.operations, hours(row.planned_s), hours(row.real_s), factor(row.on_setup), factor(row.on_run)];
  const forecastRow = (row) => [row.reach, row.count, duration(row.miss_s), `${duration(Math.abs(row.late_s))} ${row.late_s > 0 ? "later" : "sooner"}`];
  const use = found.corrects_times ? "Decisions, plans and promises use these factors." : "The gateway is not set to use these factors.";
  fill(
    report,
    headline(found),
    replayCard(found),
    section("weeks", "Orders finished", wide(["Week of", ...numbers("Orders", "On time", "Median lead time", "Median delay of the late")], found.weeks.map(weekRow))),
    found.centres.length
      ? section("times", "Real against planned time", wide(["Work centre", ...numbers("Operations", "Planned hours", "Real hours", "Setups take", "Runs take")], found.centres.map(centreRow)), hint(use, " They leave out taps that came far too early or late. ", link("a.link", "api/times.xlsx", "Download each part's times for the ERP")))
      : section("times", "Real against planned time", hint("No operation has been timed yet.")),
    section("forecasts", "Forecasts", found.forecasts.length ? wide(["Finishes expected within", ...numbers("Judged", "Off by, on average", "They came")], found.forecasts.map(forecastRow)) : hint("No forecast can be judged yet.")),
  );
}

async function loadResults() {
  const asked = span.value;
  fill(report, el("p.empty", "Reading the period and playing it again. This may take a minute."));
  const found = await request(`api/results?weeks=${asked}`, {}, RESULTS_PATIENCE_MS).catch((error) => error);
  if (asked !== span.value) return;
  if (found instanceof Error) fill(report, el("p.warning", found.message));
  else showResults(found);
}

let isAsked = false;
span.addEventListener("input", loadResults);
main.append(el("div.title", el("h2", "Results"), span), report);
follow("Results", "api/pulse", () => isAsked || ((isAsked = true), loadResults()));
