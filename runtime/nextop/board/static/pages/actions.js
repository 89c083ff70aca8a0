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
const idsOf = (tasks) => tasks.map((task) => task.order.id);
const describe = (task) => el("p.subtitle", el("strong", task.order.id), ` ${dots(lotOf(task.order), stepName(task))}`);
const choice = (text, note = null) => set(el("button.act", text, note && el("small", note)), { name: "choice", value: text });
const warnings = (...texts) => texts.filter(Boolean).map((text) => el("p.warning", text));

/** An event about the first of some tasks, and the tasks as it leaves them. */
function part({ machine }, tasks, type, fields = {}) {
  return { event: { type, machine, job: tasks[0].order.id, step: tasks[0].step, ...fields }, work: tasks.map((task) => ({ ...task, machine })) };
}

/** Make one tap of some parts. It says what the screen showed of `tasks`, and of the machine. */
function tap(station, tasks, verb, [first, ...more]) {
  const shown = (task) => ({
    job: task.order.id,
    step: task.step,
    lot: task.order.quantity == null ? null : piecesOf(task),
    good: task.good ?? 0,
    scrap: task.scrap ?? 0,
    running_on: task.running_on ?? "",
    skips: task.skips?.length ?? 0,
    is_stopped: Boolean(task.stops),
  });
  const saw = { machine: station.machine, tasks: tasks.map(shown), begun: [...idsOf(station.work.filter(isBegun)), ...station.gone_on], is_down: station.down != null };
  outbox.add(first.event, `${verb} ${tasks.map(nameOf).join(", ")} on ${station.machine}`, { work: first.work, more, saw });
}

const report = (station, tasks, type, verb, fields) => tap(station, tasks, verb, [part(station, tasks, type, fields)]);

/** A batch machine is told all that is in it, so that nothing joins or leaves unasked. */
function start(station, tasks, staying = [], ...before) {
  const all = [...tasks, ...staying];
  const fields = station.batch_size > 1 ? { batch: idsOf(all) } : {};
  tap(station, tasks, station.is_outside ? "Send" : "Start", [...before, part(station, all, "operation_started", fields)]);
}

/** Start a job that the machine was not given. What is running is paused, and keeps its work. */
function askStart(station, task) {
  const begun = station.is_outside ? [] : without(station.work, [task]).filter(isBegun);
  const isAlike = begun.every((other) => (other.family ?? null) === (task.family ?? null));
  const joins = begun.length > 0 && begun.length < station.batch_size && isAlike;
  const doubts = warnings(
    task.stops && `This order is ${task.stops}${task.reason ? `: ${task.reason}` : ""}.`,
    task.running_on ? `It is running on ${task.running_on}. Starting it here takes it off there.` : task.place && `It is not here yet: ${task.place}.`,
    task.skips?.length > 0 && `Starting it counts ${task.skips.join(", ")} as done.`,
    station.down != null && `Starting it reports ${station.machine} up again.`,
    begun.length > 0 && !joins && station.batch_size > 1 && `${isAlike ? "The batch is full" : "It is of another family than the batch"}, so it cannot join. Starting it takes ${idsOf(begun).join(", ")} out, unfinished.`,
  );
  const effect = begun.length > 0 && (joins ? `It joins the batch of ${idsOf(begun).join(", ")}.` : station.batch_size === 1 && `${begun[0].order.id} is paused, and keeps its work.`);
  const pauses = !joins && begun[0]?.state === "running" ? [part(station, begun, "operation_paused", { reason: `${task.order.id} was started` })] : [];
  const facts = el("p.facts", rushPill(task.order), dueWords(task.order, pulse.now));
  const confirm = submit(doubts.length ? "Start anyway" : "Start", "go");
  ask(`Start on ${station.machine}?`, () => start(station, [task], joins ? begun : [], ...pauses), confirm, describe(task), facts, ...doubts, ...warnings(effect));
}

function askCannotRun(station, tasks) {
  function confirmed({ choice: chosen, other, hold, which = 0 }) {
    if (!chosen && !other.trim()) throw new Error("Choose a reason, or write one.");
    if (which === "") throw new Error("Choose the order that cannot run.");
    const holds = chosen ? CANNOT_RUN.find(([text]) => text === chosen)[1] : Boolean(hold);
    const blamed = [tasks[which], ...without(tasks, [tasks[which]])];
    tap(station, [tasks[which]], "Cannot run", [part(station, blamed, "dispatch_refused", { reason: chosen ?? other.trim(), hold: holds })]);
  }
  const orders = select("which", [["", "Choose…"], ...tasks.map((task, index) => [index, nameOf(task)])]);
  const subject = tasks.length > 1 ? field("Order", orders, "Only this one is held. The rest of the batch is planned again.") : describe(tasks[0]);
  const choices = CANNOT_RUN.map(([text, holds]) => choice(text, holds ? "holds the order" : "another machine may take it"));
  const other = [field("Another reason", input("other", { maxLength: 200 })), check("hold", "Hold the order")];
  enterConfirms(ask("Why can it not run?", confirmed, submit("Report"), subject, el("div.choices", ...choices), ...other));
}

function askDown(station) {
  const { machine } = station;
  function confirmed({ choice: chosen, other, lasts }) {
    const event = { type: "machine_down", machine, reason: chosen ?? other.trim(), until: lasts ? pulse.now + +lasts : null };
    outbox.add(event, `${machine} is down`);
  }
  const begun = station.is_outside ? [] : idsOf(station.work.filter(isBegun));
  const leaves = warnings(begun.length > 0 && `This takes ${begun.join(", ")} off the machine. Pieces that are counted stay.`);
  const lasts = field("For about", select("lasts", REPAIR_TIMES));
  const choices = el("div.choices", ...BREAKDOWNS.map((text) => choice(text)));
  enterConfirms(ask(`${machine} is down`, confirmed, submit("Report"), ...leaves, lasts, choices, field("Another reason", input("other", { maxLength: 200 }))));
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
  const confirmed = ({ day }) => report(station, [task], "operation_progress", "New date for", { until: day });
  const day = dayInput("day", Math.max(task.end - 1, pulse.now), { required: true });
  ask("Expected back", confirmed, submit("Save"), describe(task), field("Day", day));
}

/** A start can be taken back for any order of a batch. Those that were started with it go too. */
function askUndo(station) {
  const { what, job, step, tasks = [], down } = station.undo;
  const begun = station.work.filter(isBegun);
  const named = (what === "start" ? begun : tasks).find((task) => task.order.id === job) ?? { order: { id: job }, step };
  const choices = [named, ...(what === "start" && !station.is_outside ? without(begun, [named]) : [])];
  const withIt = (task) => (what === "finish" ? tasks : begun.filter((other) => !station.is_outside && other.since === task.since));
  const group = (which) => [choices[which], ...without(withIt(choices[which]), [choices[which]])];
  const confirmed = ({ which = 0 }) => report(station, group(which), "undo", `Undo the ${what} of`, { what });
  const orders = select("which", choices.map((task, index) => [index, nameOf(task)]));
  const effects = el("div.counts");
  const show = () => fill(effects, ...group(orders.value).flatMap((task) => [describe(task), ...warnings(what === "start" ? lostCounts(task) : "It runs here again, and the counts of its finish are taken back.")]));
  orders.addEventListener("change", show);
  show();
  ask(`Undo the ${what}?`, confirmed, submit(`Undo ${what}`, "stop"), choices.length > 1 && field("Order", orders, "Orders that were started with it are taken back too."), effects, ...warnings(down != null && `${station.machine} counts as down again.`));
}

function lostCounts({ good = 0, scrap = 0, before = [0, 0] }) {
  const counts = (made, lost) => `${number(made)} good and ${number(lost)} scrap`;
  return (good !== before[0] || scrap !== before[1]) && `Its count goes back from ${counts(good, scrap)} to ${counts(...before)}.`;
}

/** Look a number up. With no network, only the jobs on the page can be found. */
async function lookUp(station, code) {
  const listed = [...station.ready, ...station.queue].find((task) => task.order.id.toLowerCase() === code.toLowerCase());
  const isAhead = outbox.pending().length > 0;
  if (listed && (listed.state === "ready" || isAhead)) return listed;
  const found = await request(`api/scan?${new URLSearchParams({ machine: station.machine, code })}`, {}, 4000).then(
    ({ view }) => view,
    () => listed ?? `${code} is not among this machine's jobs, and with no network nothing else can be looked up.`,
  );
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
    const note = unlisted > 0 ? `${unlisted} more may wait: enter the number.` : !tasks.length && "No waiting job matches. Enter the whole number to look further.";
    fill(list, ...tasks.map((task) => taskButton(task, () => askStart(station, task))), note && el("p.note", note));
  }
  search.addEventListener("input", narrow);
  narrow();
  ask(`Pick a job for ${station.machine}`, ({ code }) => found(code.trim()), submit("Find"), field("Scan or type its number", search), list);
}
