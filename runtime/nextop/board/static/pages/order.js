// One order: its route, its progress, and the planner's changes. See `views/_orders.py`.
"use strict";

const id = query.get("id") ?? "";
const CLOSED = ["finished", "cancelled", "scrapped", "closed"];
const CHANGES = {
  job_released: "Released",
  job_updated: "Changed",
  job_held: "Held",
  job_resumed: "Resumed",
  job_cancelled: "Cancelled",
  job_reworked: "Sent back to",
  job_split: "Split",
  job_pinned: "Pinned",
  job_unpinned: "Lifted the pin of",
  operation_started: "Started",
  operation_progress: "Counted",
  operation_paused: "Paused",
  operation_resumed: "Went on with",
  operation_finished: "Finished",
  dispatch_refused: "Could not run",
  undo: "Took back",
};

const change = (type, verb, fields = {}) => outbox.add({ type, job: id, ...fields }, `${verb} ${id}`);
const reasonField = () => field("Reason", input("reason", { maxLength: 200 }));

function askDue({ due }) {
  const isDay = due == null || clock.isMidnight(due);
  const day = input("day", { type: "date", value: due == null ? "" : clock.date(due - isDay) });
  const time = input("time", { type: "time", value: isDay ? "" : clock.time(due) });
  const confirmed = (given) => change("job_updated", "New due date for", { due: given.day ? [given.day, given.time].filter(Boolean).join("T") : null });
  ask(`Due date of ${id}`, confirmed, submit("Save"), field("Day", day, "Empty for no due date."), field("Time", time, "Empty for the end of the day."));
}

/** A day means its start for material, and its end for a hold. */
function askMaterial({ not_before: dates = {} }, step) {
  const day = dayInput("day", step.material_at);
  const confirmed = (given) => change("job_updated", "Material date for", { not_before: { ...dates, [step.key]: given.day || 0 } });
  ask(`Material for ${id} ${step.title}`, confirmed, submit("Save"), field("Arrives on", day, "The step cannot start before. Empty if it is here."));
}

function askHold() {
  const confirmed = ({ reason, until }) => change("job_held", "Hold", { reason, until: until || null });
  const until = field("Last day of the hold", dayInput("until", null), "With a day, it goes on by itself and keeps its forecast.");
  ask(`Hold ${id}`, confirmed, submit("Hold order", "primary"), reasonField(), until);
}

function askRework(route) {
  const those = (isOne) => route.flatMap((step, index) => (isOne(step) ? [[index, step.title]] : []));
  const steps = [...those((step) => step.state === "done").reverse(), ...those((step) => step.is_begun)];
  const confirmed = ({ step, reason }) => change("job_reworked", "Rework", { step: +step, reason });
  ask(`Rework ${id}`, confirmed, submit("Send back"), field("From", select("step", steps), "This step and the later ones are done again."), reasonField());
}

function askSplit(lot, freeName) {
  function confirmed({ name, quantity, ahead }) {
    if (!(+quantity > 0 && +quantity < lot)) throw new Error(`Split off more than 0 pieces and fewer than ${number(lot)}.`);
    change("job_split", "Split", { new_job: name.trim(), quantity: +quantity, ahead: Boolean(ahead) });
  }
  const quantity = input("quantity", { type: "number", min: 0, step: pieceStep(lot), required: true });
  const name = input("name", { required: true, maxLength: 200, value: freeName });
  ask(`Split ${id}`, confirmed, submit("Split"), field(`Pieces, of ${number(lot)}`, quantity), field("Go on as", name), check("ahead", "They have done the current step"));
}

function askRejoin(lots) {
  const confirmed = ({ job }) => outbox.add({ type: "undo", job, what: "split" }, `Undo the split of ${job}`);
  ask(`Undo a split of ${id}`, confirmed, submit("Undo split"), field("Lot", select("job", lots.map((lot) => lot.job).reverse()), "Its pieces go back. Neither may have moved on since."));
}

function actions({ job, state, undo, route, rows, next_lot: nextLot }, lot) {
  const action = (text, does, tone = "plain") => set(button(`button.act.${tone}`, does, text), { key: text });
  const cancel = () => ask(`Cancel ${id}?`, (given) => change("job_cancelled", "Cancel", given), submit("Cancel order", "stop"), reasonField());
  const hasLostPin = (job.pins?.length ?? 0) > route.filter((step) => step.pin).length;
  const effects = { start: "the pieces that were counted since that start are taken back too.", finish: "it is not done after all, and the counts of its finish are taken back." };
  const effect = () => undo[0] in effects && el("p.warning", `${route[undo[1]]?.title ?? "The operation"}: ${effects[undo[0]]} Orders that ran in one batch with it follow.`);
  const takeBack = () => ask(`Undo the ${undo[0]} of ${id}?`, () => change("undo", "Undo for", { what: undo[0], step: undo[1] }), submit("Undo"), effect());
  const undoing = undo !== null && action(`Undo ${undo[0]}`, takeBack);
  const rework = route[0]?.state === "done" && action("Rework", () => askRework(route));
  if (CLOSED.includes(state)) return [undoing, state === "finished" && undo !== null && rework];
  const terms = [
    action(job.urgent ? "End rush" : "Rush", () => change("job_updated", job.urgent ? "End the rush of" : "Rush", { urgent: !job.urgent })),
    action("Change due date", () => askDue(job)),
  ];
  if (state === "split") return [...terms, undoing];
  return [
    job.held || job.held_until ? action("Resume", () => change("job_resumed", "Resume"), "primary") : action("Hold", askHold),
    hasLostPin && action("Lift all pins", () => change("job_unpinned", "Lift the pins of")),
    ...terms,
    lot > 1 && action("Split", () => askSplit(lot, nextLot)),
    rows.length > 1 && action("Undo split", () => askRejoin(rows.slice(1))),
    rework,
    undoing,
    action("Cancel", cancel),
  ];
}

function leverButtons(step, position, { job, state }) {
  if (step.state === "done" || step.is_begun || CLOSED.includes(state) || state === "split") return "";
  const material = set(button("button.act.plain", () => askMaterial(job, step), "Material"), { key: `Material ${position}` });
  return el("div.buttons", ...pinButtons(id, position, step.pin, () => step), material);
}

function routeRow(step, position, order, now) {
  const { state, job } = order;
  const isFeeding = position < (job.steps_done ?? 0);
  const status = { done: "done", open: "", current: CLOSED.includes(state) ? "" : isFeeding ? (step.is_begun ? "running" : "waiting") : state }[step.state];
  const levers = step.state === "done" ? [] : [
    step.material_at != null && `Waits for material, due ${clock.nearDay(step.material_at, now)}`,
    step.pin && pinWords(step.pin),
    step.transfer && `The next step may begin after ${plural(step.transfer, "piece")}`,
  ];
  const end = step.end != null && (clock.date(step.end) === clock.date(step.start ?? 0) ? clock.time(step.end) : `${clock.nearDay(step.end, now)} ${clock.time(step.end)}`);
  const span = [step.start != null && when(step.start, now), end].filter(Boolean).join(" to ");
  const machines = step.machines.length > 3 ? `any of ${step.machines.length} machines` : step.machines.join(" or ");
  const [planned, expected] = [step.duration, step.learned ?? step.duration].map((time) => duration(time));
  return [
    el("span", el("strong", step.title), ...levers.filter(Boolean).map((text) => el("div.note", text))),
    step.state === "current" && status ? pill(TONES[status] ?? "next", status) : status && statePill(status),
    step.machine ? dots(step.machine, step.operator) : el("span.note", machines),
    el(step.state === "done" ? "span" : "span.note", span),
    dots(step.good != null && `${number(step.good)} good`, step.scrap > 0 && `${number(step.scrap)} scrap`),
    el("span", expected, expected !== planned && el("div.note", `ERP: ${planned}`)),
    ...(may("planner") ? [leverButtons(step, position, order)] : []),
  ];
}

function changeRow([source, event], route, now) {
  const words = {
    what: (value) => `the ${value}`,
    step: (value) => route[value]?.title,
    machine: (value) => `on ${value}`,
    next: () => "as its next",
    until: (value) => event.type === "job_held" && `until ${clock.due(value, now)}`,
    not_before: (dates) => Object.entries(dates).filter(([, date]) => date).map(([step, date]) => `material for ${step} ${clock.nearDay(date, now)}`).join(", ") || "no material date",
    due: (value) => (value === null ? "no due date" : `due ${clock.due(value, now)}`),
    urgent: (value) => (value ? "to rush" : "to no rush"),
    weight: (value) => `priority weight ${value}`,
    quantity: (value) => `quantity ${value}`,
    new_job: (value) => `as ${value}`,
    product: (value) => `part ${value}`,
    operations: () => "its routing",
    steps_done: (value) => `${plural(value, "step")} done`,
    quantity_done: (value) => `${value} made`,
    good: (value) => `${value} good`,
    scrap: (value) => value > 0 && `${value} scrap`,
    reason: (value) => `“${value}”`,
  };
  const details = Object.entries(words).map(([name, word]) => name in event && word(event[name]));
  return [when(event.time, now), `${CHANGES[event.type] ?? "Reported"} ${details.filter(Boolean).join(", ")}`, event.by ?? el("span.note", source)];
}

function showOrder(order, now) {
  if (order === null) return fill(main, el("p.empty", `No order has the number “${id}”.`));
  const { job, state, finish, route, changes, rows: [own, ...lots], waits_for: waitsFor, ended_lots: ended } = order;
  const { quantity = 1, scrapped = 0, split_off: splitOff = 0 } = job;
  const lot = quantity - scrapped - splitOff;
  const done = route.filter((step) => step.state === "done").length;
  const delay = state === "cancelled" ? 0 : (own?.late_s ?? lateness({ due: job.due, finish }));
  const figure = (name, value, note, tone = "plain") => el("div.figure", el("span", name), el(`strong.${tone}-text`, value), el("span", note));
  const isClosed = CLOSED.includes(state);
  const outlook = dots(finish !== null && clock.time(finish), delay ? `${roughly(delay)} late` : finish !== null && job.due != null && !isClosed && "on time");
  fill(
    main,
    el(
      "div.title",
      el("h2", id, " ", statePill(state), " ", rushPill(job)),
      el("div.buttons", !isClosed && link("a.act", `./?${new URLSearchParams({ job: id })}`, "Show on the chart"), ...(may("planner") ? actions(order, lot) : [])),
    ),
    (job.held === true || job.held_until != null) && el("p.warning", dots(job.held ? "On hold" : `On hold until ${clock.due(job.held_until, now)}`, job.hold_reason, job.held_by && `by ${job.held_by}`)),
    job.split_from != null && el("p.hint", "A lot of ", orderLink(job.split_from)),
    ended.length > 0 && el("p.hint", "Its lots that have ended: ", ...ended.flatMap(([other, outcome]) => [orderLink(other), ` (${outcome}) `])),
    waitsFor.length > 0 && el("p.warning", "Waits for ", ...waitsFor.flatMap((other) => [orderLink(other), " "])),
    el(
      "div.figures",
      route.length > 0 && figure("Part", lotOf({ product: job.product, quantity: lot }), dots(job.info, scrapped > 0 && `${scrapped} scrapped`, splitOff > 0 && `${splitOff} split off`)),
      route.length > 0 && figure("Progress", `${done} of ${plural(route.length, "step")}`, job.quantity_done > 0 && `${job.quantity_done} made at this step`),
      route.length > 0 && figure("Due", job.due == null ? "–" : clock.due(job.due, now), (job.weight ?? 1) !== 1 && `priority weight ${job.weight}`),
      figure(isClosed ? "Ended" : "Expected finish", finish === null ? "–" : clock.nearDay(finish, now), outlook, delay ? "bad" : "plain"),
    ),
    lots.length > 0 && set(el("section.card", cardHead("Its other lots"), orderTable(lots, now)), { id: "lots" }),
    route.length > 0 && el("section.card", cardHead("Route"), set(el("div.stacking", table(["Operation", "Status", "Machine", "When", "Pieces", ["Work", "number"], ...(may("planner") ? [["", "number"]] : [])], route.map((step, position) => routeRow(step, position, order, now)))), { id: "route" })),
    changes.length > 0 && el("section.card", cardHead("Recent changes"), set(table(["When", "What", "Who"], changes.map((one) => changeRow(one, route, now))), { id: "changes" })),
  );
}

follow(id, address("api/order", id), showOrder);
