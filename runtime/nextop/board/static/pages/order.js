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

function askRework(route) {
  const steps = route.map((step, index) => [index, step.title]).filter(([index]) => route[index].state !== "open");
  const confirmed = ({ step, reason }) => change("job_reworked", "Rework", { step: +step, reason });
  ask(`Rework ${id}`, confirmed, submit("Send back"), field("From", select("step", steps.reverse()), "This step and the later ones are done again."), reasonField());
}

function askSplit(lot) {
  const confirmed = ({ name, quantity, ahead }) => change("job_split", "Split", { new_job: name.trim(), quantity: +quantity, ahead: Boolean(ahead) });
  const quantity = input("quantity", { type: "number", min: 0, max: lot, step: "any", required: true });
  const name = input("name", { required: true, maxLength: 200, value: `${id}-2` });
  ask(`Split ${id}`, confirmed, submit("Split"), field(`Pieces, of ${number(lot)}`, quantity), field("Go on as", name), check("ahead", "They have done the current step"));
}

function askRejoin(lots) {
  const confirmed = ({ job }) => outbox.add({ type: "undo", job, what: "split" }, `Undo the split of ${job}`);
  ask(`Undo a split of ${id}`, confirmed, submit("Undo split"), field("Lot", select("job", lots.map((lot) => lot.job).reverse()), "Its pieces go back. Neither may have moved on since."));
}

function actions({ job, state, undo, route, rows }, lot) {
  const action = (text, does, tone = "plain") => set(button(`button.act.${tone}`, does, text), { key: text });
  const withReason = (title, type, verb, tone) => () => ask(title, (given) => change(type, verb, given), submit(`${verb} order`, tone), reasonField());
  const takeBack = () => ask(`Undo the ${undo[0]} of ${id}?`, () => change("undo", "Undo for", { what: undo[0], step: undo[1] }), submit("Undo"));
  const undoing = undo !== null && action(`Undo ${undo[0]}`, takeBack);
  const rework = route[0]?.state === "done" && action("Rework", () => askRework(route));
  if (CLOSED.includes(state)) return [undoing, state === "finished" && undo !== null && rework];
  const terms = [
    action(job.urgent ? "End rush" : "Rush", () => change("job_updated", job.urgent ? "End the rush of" : "Rush", { urgent: !job.urgent })),
    action("Change due date", () => askDue(job)),
  ];
  if (state === "split") return [...terms, undoing];
  return [
    job.held ? action("Resume", () => change("job_resumed", "Resume"), "primary") : action("Hold", withReason(`Hold ${id}`, "job_held", "Hold", "primary")),
    ...terms,
    lot > 1 && action("Split", () => askSplit(lot)),
    rows.length > 1 && action("Undo split", () => askRejoin(rows.slice(1))),
    rework,
    undoing,
    action("Cancel", withReason(`Cancel ${id}?`, "job_cancelled", "Cancel", "stop")),
  ];
}

function routeRow(step, { state }, now) {
  const status = { done: "done", open: "", current: CLOSED.includes(state) ? "" : state }[step.state];
  const end = step.end != null && (clock.date(step.end) === clock.date(step.start ?? 0) ? clock.time(step.end) : `${clock.nearDay(step.end, now)} ${clock.time(step.end)}`);
  const span = [step.start != null && when(step.start, now), end].filter(Boolean).join(" to ");
  const machines = step.machines.length > 3 ? `any of ${step.machines.length} machines` : step.machines.join(" or ");
  return [
    el("strong", step.title),
    step.state === "current" && status ? pill(TONES[status] ?? "next", status) : status && statePill(status),
    step.machine ? dots(step.machine, step.operator) : el("span.note", machines),
    el(step.state === "done" ? "span" : "span.note", span),
    dots(step.good != null && `${number(step.good)} good`, step.scrap > 0 && `${number(step.scrap)} scrap`),
    step.learned == null ? duration(step.duration) : el("span", duration(step.learned), el("div.note", `ERP: ${duration(step.duration)}`)),
  ];
}

function changeRow([source, event], route, now) {
  const words = {
    what: (value) => `the ${value}`,
    step: (value) => route[value]?.title,
    machine: (value) => `on ${value}`,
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
  const { job, state, finish, route, changes, rows: [own, ...lots], waits_for: waitsFor } = order;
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
    job.held === true && el("p.warning", dots("On hold", job.hold_reason, job.held_by && `by ${job.held_by}`)),
    job.split_from != null && el("p.hint", "A lot of ", orderLink(job.split_from)),
    waitsFor.length > 0 && el("p.warning", "Waits for ", ...waitsFor.flatMap((other) => [orderLink(other), " "])),
    el(
      "div.figures",
      route.length > 0 && figure("Part", lotOf({ product: job.product, quantity: lot }), dots(job.info, scrapped > 0 && `${scrapped} scrapped`, splitOff > 0 && `${splitOff} split off`)),
      route.length > 0 && figure("Progress", `${done} of ${plural(route.length, "step")}`, job.quantity_done > 0 && `${job.quantity_done} made at this step`),
      route.length > 0 && figure("Due", job.due == null ? "–" : clock.due(job.due, now), (job.weight ?? 1) !== 1 && `priority weight ${job.weight}`),
      figure(isClosed ? "Ended" : "Expected finish", finish === null ? "–" : clock.nearDay(finish, now), outlook, delay ? "bad" : "plain"),
    ),
    lots.length > 0 && set(el("section.card", cardHead("Its other lots"), orderTable(lots, now)), { id: "lots" }),
    route.length > 0 && el("section.card", cardHead("Route"), set(el("div.stacking", table(["Operation", "Status", "Machine", "When", "Pieces", ["Work", "number"]], route.map((step) => routeRow(step, order, now)))), { id: "route" })),
    changes.length > 0 && el("section.card", cardHead("Recent changes"), set(table(["When", "What", "Who"], changes.map((one) => changeRow(one, route, now))), { id: "changes" })),
  );
}

follow(id, address("api/order", id), showOrder);
