// The terminal of a machine or a work centre. `views/_stations.py` describes its data.
"use strict";

const wanted = query.get("id");
const HEADLINES = {
  dispatched: "Run this next",
  advised: "Suggested next",
  running: "Running",
  paused: "Paused",
  "no operator": "Waiting for an operator",
  outside: "At the supplier",
  idle: "Nothing to run now",
  down: "Machine down",
  "off shift": "Off shift",
};

let stations = [];
let chosen = location.hash ? decodeURIComponent(location.hash.slice(1)) : null;

const current = () => stations.find(({ machine }) => machine === chosen) ?? stations[0];
const mayTap = () => may("operator") || Boolean(visitor.tablet && !visitor.name);
const signedIn = (action) => () => (may("operator") ? action() : askWho(() => may("operator") && action()));

/** The key makes it another button when its job changes. */
function act(tone, text, subject, action) {
  const node = button(`button.act.${tone}`, signedIn(action), text);
  return mayTap() && set(node, { key: `${text} ${subject}` });
}

function taskButton(task, action, now = null) {
  const { order } = task;
  const time = now !== null && task.start != null && `about ${when(Math.max(now, task.start), now)}`;
  const content = [
    el("span.task-head", el("strong", order.id), rushPill(order), el("span", dueWords(order, pulse.now))),
    el("span", dots(lotOf(order), task.title)),
    el("span.note", dots(time, task.stops, task.place || "ready", task.pin && pinWords(task.pin))),
  ];
  return set(mayTap() ? button("button.task", action, ...content) : el("div.task", ...content), { key: nameOf(task) });
}

function buttonsFor(station, tasks) {
  const subject = `${station.machine} ${tasks.map(nameOf)}`;
  const { state } = tasks[0];
  const finish = act(state === "running" ? "go" : "plain", station.is_outside ? "Returned" : "Finish", subject, () => askCounts(station, tasks, true));
  const cannot = act("plain", station.is_outside ? "Cannot send" : "Cannot run", subject, () => askCannotRun(station, tasks));
  const count = act("plain", "Count", subject, () => askCounts(station, tasks, false));
  if (!isBegun(tasks[0])) return [act("go", station.is_outside ? "Sent" : "Start", subject, () => start(station, tasks)), cannot];
  const partly = tasks[0].order.quantity > 1 && Boolean(tasks[0].then) && act("plain", "Part returned", subject, () => askPartReturned(station, tasks[0]));
  if (station.is_outside) return [finish, partly, act("plain", "New date", subject, () => askReturnDate(station, tasks[0]))];
  if (state === "paused") return [act("go", "Resume", subject, () => report(station, tasks, "operation_resumed", "Resume")), finish, cannot];
  return [finish, act("plain", "Pause", subject, () => report(station, tasks, "operation_paused", "Pause")), count];
}

function particulars(task, now) {
  const { order } = task;
  const fact = (name, value, tone = "plain") => Boolean(value) && el("div", el("dt", name), el(`dd.${tone}-text`, value));
  const isOverdue = order.due != null && order.due < now;
  const ends = task.state === "running" && (task.end > now ? when(task.end, now) : "any moment");
  return el(
    "dl.particulars",
    fact("Part", order.product),
    fact("Quantity", order.quantity?.toLocaleString("en")),
    fact(isOverdue ? "Overdue since" : "Due", order.due != null && clock.due(order.due, now), isOverdue ? "bad" : "plain"),
    fact("Made so far", task.good),
    fact("Scrap", task.scrap),
    fact("Count and pass on every", task.transfer && plural(task.transfer, "piece")),
    ends ? fact("Ends about", ends) : fact("Takes about", duration(task.duration + (task.setup ?? 0))),
    fact("Operator", task.operator),
    fact("Tool", task.tool),
  );
}

function workPanel(station, now) {
  const { work } = station;
  const [task] = work;
  const heading = (one) => el(one.order.id.length > 12 || work.length > 1 ? "p.job.long" : "p.job", one.order.id, " ", rushPill(one.order));
  const info = el("div", el("p.operation", task.title), el("p.note", dots(task.order.info, task.then && `goes on to ${task.then}`)));
  const mates = work.slice(1).map((mate) => el("li", describe(mate), Boolean(mate.good || mate.scrap) && el("p.note", `${number(mate.good ?? 0)} made so far, ${number(mate.scrap ?? 0)} scrap`)));
  return [
    heading(task),
    info,
    particulars(task, now),
    mates.length > 0 && el("div", el("p.note", isBegun(task) ? "In the same batch" : "Load together with"), el("ul.mates", ...mates)),
    ...warnings(...work.map((one) => one.stops && `${one.order.id} is ${one.stops}. It stops after this operation.`)),
    isBegun(task) ? progress(task, now) : el("p.note", `Why this one: ${task.pin?.next ? pinWords(task.pin) : reasonsFor(task.order, task.setup, now)}.`),
    el("div.main-buttons", ...buttonsFor(station, work)),
  ];
}

function supplierPanel(station, now) {
  const row = (task) => {
    const state = isBegun(task) ? `${task.end > now ? "back" : "was due back"} ${clock.nearDay(task.end - 1, now)}` : "ready to send";
    const text = el("div", describe(task), el("p.note", dots(state, task.stops, dueWords(task.order, now))));
    return set(el("li", text, el("div.buttons", ...buttonsFor(station, [task]))), { key: task.order.id });
  };
  const tasks = station.work.toSorted((a, b) => isBegun(a) - isBegun(b) || a.end - b.end);
  return [el("ul.outside", ...tasks.map(row))];
}

function idlePanel(station, now) {
  const { machine, down, back_at: backAt } = station;
  const advice = station.waiting || station.queue.length ? "You can start a job from the queue, or scan one." : "No job waits for this machine.";
  if (down == null) return [Boolean(station.idle) && el("p.subtitle", station.idle), el("p.subtitle", advice)];
  const up = act("go", "Machine up", machine, () => outbox.add({ type: "machine_up", machine }, `${machine} is up`));
  return [el("p.subtitle", dots(down, backAt && `until about ${when(backAt, now)}`)), el("div.main-buttons", up)];
}

function stationPanel(station, now) {
  const { machine, work, undo, down } = station;
  const activity = activityOf(station);
  const panel = !work.length || down != null ? idlePanel : station.is_outside ? supplierPanel : workPanel;
  const headline = station.is_outside && activity === "dispatched" ? "Ready to send" : HEADLINES[activity];
  return el(
    `section.card.order.${TONES[activity] ?? "plain"}`,
    el("div.order-head", el("h2", machine), el("p.headline", headline)),
    ...warnings(...station.notices, ...station.alarms),
    ...panel(station, now),
    el(
      "div.buttons.lesser",
      Boolean(undo) && act("plain", `Undo ${undo.what} of ${undo.job}`, machine, () => askUndo(station)),
      down == null && act("plain", "Machine down", machine, () => askDown(station)),
    ),
  );
}

function queuePanel(station, now) {
  const rows = station.queue.map((task) => taskButton(task, signedIn(() => askStart(station, task)), now));
  return el(
    "section.card.coming",
    cardHead("Queue", el("span.note", `${station.waiting} ready now`)),
    act("plain", "Pick or scan another job", station.machine, () => askPick(station, takeUp)),
    ...(rows.length ? rows : [el("p.empty", "Nothing is planned.")]),
  );
}

function machineTabs() {
  const tab = (station) => {
    const node = button("button.tab", () => choose(station), el("strong", station.machine), statePill(activityOf(station)), el("span.note", station.work[0]?.order.id ?? "No job"));
    return set(node, { ariaPressed: station === current() });
  };
  return stations.length > 1 && el("div.tabs", ...stations.map(tab));
}

function choose({ machine }) {
  chosen = machine;
  history.replaceState(null, "", `#${encodeURIComponent(machine)}`);
  redraw();
}

/** A scanned job that is running here is to be finished, and any other to be started. */
async function takeUp(code) {
  const isIt = (task) => task.order.id.toLowerCase() === code.toLowerCase();
  const station = stations.find(({ work }) => work.some((task) => isIt(task) && isBegun(task))) ?? current();
  const task = station.work.find(isIt);
  const tasks = station.is_outside ? [task] : station.work;
  if (stations.length > 1) choose(station);
  if (!task) askStart(station, await lookUp(station, code));
  else if (isBegun(task)) askCounts(station, tasks, true);
  else ask(`Start on ${station.machine}?`, () => start(station, tasks), set(submit("Start", "go"), { autofocus: true }), ...tasks.map(describe));
}

/** With nobody signed in, a scan is a badge. */
async function scan(code) {
  try {
    if (may("operator") && stations.length) await takeUp(code);
    else if (visitor.tablet && !visitor.name) await signIn({ badge: code });
  } catch (error) {
    const mayBeBadge = Boolean(visitor.tablet && visitor.name);
    ask("Not found", () => signIn({ badge: code }), mayBeBadge && submit("It is my badge"), el("p.subtitle", error.message));
  }
}

function showTerminal(known, now) {
  const taps = outbox.pending();
  stations = known.map((station) => afterTaps(station, taps));
  if (!stations.length) return fill(main, el("p.subtitle", `This shop has no machine or work centre “${wanted}”.`));
  fill(main, machineTabs(), stationPanel(current(), now), queuePanel(current(), now));
}

/** Browsers allow this only over TLS or on loopback. */
async function keepPageForOffline() {
  const allow = { createScriptURL: () => "offline.js" };
  await navigator.serviceWorker.register(window.trustedTypes?.createPolicy("offline", allow).createScriptURL("") ?? "offline.js");
  const files = [...document.querySelectorAll("script, link")].map((node) => node.src || node.href);
  (await navigator.serviceWorker.ready).active.postMessage([location.href, ...files]);
}

if (wanted === null) {
  main.className = "centres";
  follow("Terminals", "api/stations", (known, now) => fill(main, ...centreCards(known, now)));
} else {
  main.className = "terminal";
  document.body.classList.add("tablet");
  onScan(scan);
  follow(wanted, address("api/terminal", wanted), showTerminal, { keep: true });
  if (navigator.serviceWorker) keepPageForOffline().catch(() => {});
}
