// What the terminal's buttons ask and report. `tasks` is one operation, or all those of a batch.
"use strict";

const CANNOT_RUN = [
  ["No material", true],
  ["No drawing or program", true],
  ["Quality problem", true],
  ["Tool or fixture missing", false],
  ["Not on this machine", false],
];
const BREAKDOWNS = ["Breakdown", "Tool breakage", "Maintenance", "Crash"];
const REPAIR_TIMES = [["", "Not known"], [1800, "30 minutes"], [7200, "2 hours"], [28800, "8 hours"], [86400, "A day"], [259200, "3 days"]];

const nameOf = (task) => `${task.order.id} ${stepName(task)}`;
const describe = (task) => el("p.subtitle", el("strong", task.order.id), ` ${dots(lotOf(task.order), stepName(task))}`);
const choice = (text, note = null) => set(el("button.act", text, note && el("small", note)), { name: "choice", value: text });

function report({ machine }, tasks, type, verb, fields = {}) {
  const [task] = tasks;
  const event = { type, machine, job: task.order.id, step: task.step, ...fields };
  outbox.add(event, `${verb} ${nameOf(task)} on ${machine}`, tasks.map((one) => ({ ...one, machine })));
}

function start(station, tasks) {
  report(station, tasks, "operation_started", station.is_outside ? "Send" : "Start", tasks.length > 1 && { batch: tasks.map((task) => task.order.id) });
}

/** Start a job that the machine was not given. What is running is paused, and keeps its work. */
function askStart(station, task) {
  const running = station.is_outside ? [] : station.work.filter((other) => other.state === "running");
  const joins = running.length > 0 && running.length < station.batch_size;
  const warnings = [
    task.state === "held" && `This order is on hold${task.reason ? `: ${task.reason}` : ""}.`,
    task.place && `It is not here yet: ${task.place}.`,
    task.skips?.length > 0 && `Starting it counts ${task.skips.join(", ")} as done.`,
    running.length > 0 && (joins ? "It joins the batch, if it is of the same family." : `${running[0].order.id} is paused, and keeps its work.`),
  ];
  function confirmed() {
    if (running.length > 0 && !joins) report(station, running, "operation_paused", "Pause", { reason: `${task.order.id} was started` });
    start(station, [task]);
  }
  const facts = el("p.facts", rushPill(task.order), dueWords(task.order, pulse.now));
  const confirm = submit(task.state === "ready" || !warnings.slice(0, 3).some(Boolean) ? "Start" : "Start anyway", "go");
  ask(`Start on ${station.machine}?`, confirmed, confirm, describe(task), facts, ...warnings.filter(Boolean).map((text) => el("p.warning", text)));
}

/** Good and scrap add up to the lot, until the operator says otherwise. */
function counts(task, index, isFinal) {
  const lot = (task.order.quantity ?? 1) + (task.scrap ?? 0);
  const good = counter(`good${index}`, "Good", isFinal ? lot - (task.scrap ?? 0) : (task.good ?? 0));
  const scrap = counter(`scrap${index}`, "Scrap", task.scrap ?? 0);
  const [goodBox, scrapBox] = [good, scrap].map((node) => node.querySelector("input"));
  const warning = el("p.warning");
  const node = el("div.counts", describe(task), good, scrap, warning);
  let follows = isFinal;
  node.addEventListener("input", ({ target }) => {
    follows &&= target !== goodBox;
    if (follows) goodBox.value = Math.max(0, lot - scrapBox.value);
    const missing = lot - goodBox.value - scrapBox.value;
    goodBox.setCustomValidity(missing < -1e-9 ? `The lot has only ${plural(lot, "piece")}.` : "");
    const short = missing > 1e-9 && `The other ${number(missing)} will not go on. If they are still to be made, go back and use Count.`;
    fill(warning, goodBox.validity.customError ? goodBox.validationMessage : isFinal && (+goodBox.value === 0 ? "With no good pieces, the order ends here." : short));
  });
  return node;
}

function askCounts(station, tasks, isFinal) {
  function confirmed(values) {
    const counted = (index) => ({ good: +values[`good${index}`], scrap: +values[`scrap${index}`] });
    tasks.forEach((task, index) => {
      if (!isFinal || index > 0) report(station, [task], "operation_progress", "Count", counted(index));
    });
    if (isFinal) report(station, tasks, "operation_finished", "Finish", counted(0));
  }
  const title = isFinal ? (station.is_outside ? "Back from the supplier" : "Finish") : "Count so far";
  const confirm = set(submit(isFinal ? "Confirm finish" : "Save count", "go"), { autofocus: true });
  ask(title, confirmed, confirm, ...tasks.map((task, index) => counts(task, index, isFinal)));
}

function askCannotRun(station, tasks) {
  function confirmed({ choice: chosen, other, hold }) {
    if (!chosen && !other.trim()) throw new Error("Choose a reason, or write one.");
    const holds = chosen ? CANNOT_RUN.find(([text]) => text === chosen)[1] : Boolean(hold);
    report(station, tasks, "dispatch_refused", "Cannot run", { reason: chosen ?? other.trim(), hold: holds });
  }
  const choices = CANNOT_RUN.map(([text, holds]) => choice(text, holds ? "holds the order" : "another machine may take it"));
  const other = [field("Another reason", input("other", { maxLength: 200 })), check("hold", "Hold the order")];
  enterConfirms(ask("Why can it not run?", confirmed, submit("Report"), describe(tasks[0]), el("div.choices", ...choices), ...other));
}

function askDown({ machine }) {
  function confirmed({ choice: chosen, other, lasts }) {
    const event = { type: "machine_down", machine, reason: chosen ?? other.trim(), until: lasts ? pulse.now + +lasts : null };
    outbox.add(event, `${machine} is down`);
  }
  const lasts = field("For about", select("lasts", REPAIR_TIMES));
  const choices = el("div.choices", ...BREAKDOWNS.map((text) => choice(text)));
  enterConfirms(ask(`${machine} is down`, confirmed, submit("Report"), lasts, choices, field("Another reason", input("other", { maxLength: 200 }))));
}

/** Enter in a field would press a form's first button, which here is a ready-made reason. */
function enterConfirms(dialog) {
  dialog.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault();
    dialog.querySelector(".buttons .primary").click();
  });
}

function askReturnDate(station, task) {
  const confirmed = ({ day }) => report(station, [task], "operation_progress", "New date for", { until: `${day}T12:00` });
  ask("Expected back", confirmed, submit("Save"), describe(task), field("Day", input("day", { type: "date", required: true, value: clock.date(task.end) })));
}

/** A start can be taken back for any order of a batch. Those that were started with it go too. */
function askUndo(station) {
  const { what, job, step, title } = station.undo;
  const tasks = station.undo.tasks ?? [station.work.find((task) => task.order.id === job) ?? { order: { id: job }, step }];
  const mates = what === "start" && !station.is_outside ? station.work.filter((task) => isBegun(task) && task.order.id !== job) : [];
  const choices = [tasks, ...mates.map((mate) => [mate])];
  const confirmed = ({ which = 0 }) => report(station, choices[which], "undo", `Undo the ${what} of`, { what });
  const subject = mates.length
    ? field("Order", select("which", choices.map(([task], index) => [index, nameOf(task)])), "Orders that were started with it are taken back too.")
    : el("p.subtitle", el("strong", job), ` ${stepName({ step, title: title ?? tasks[0].title })}`);
  ask(`Undo the ${what}?`, confirmed, submit(`Undo ${what}`, "stop"), subject);
}

/** Look a number up. With no network, only the jobs on the page can be found. */
async function lookUp(station, code) {
  const listed = [...station.ready, ...station.queue].find((task) => task.order.id.toLowerCase() === code.toLowerCase());
  if (listed?.state === "ready") return listed;
  const { view: found } = await request(`api/scan?${new URLSearchParams({ machine: station.machine, code })}`, {}, 4000);
  if (typeof found === "string") throw new Error(found);
  return found;
}

function askPick(station, found) {
  const list = el("div.picks");
  const search = input("code", { required: true, autocapitalize: "characters" });
  function narrow() {
    const text = search.value.trim().toLowerCase();
    const tasks = station.ready.filter((task) => dots(task.order.id, task.order.product, task.order.info).toLowerCase().includes(text));
    const unlisted = station.waiting - station.ready.length;
    const note = unlisted > 0 ? `${unlisted} more wait: enter the number.` : !tasks.length && "No waiting job matches. Enter the whole number to look further.";
    fill(list, ...tasks.map((task) => taskButton(task, () => askStart(station, task))), note && el("p.note", note));
  }
  search.addEventListener("input", narrow);
  narrow();
  ask(`Pick a job for ${station.machine}`, ({ code }) => found(code.trim()), submit("Find"), field("Scan or type its number", search), list);
}
