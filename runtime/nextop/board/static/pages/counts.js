// The terminal's dialogs for pieces: a count, a finish, and a supplier's part delivery.
"use strict";

/** Good and scrap add up to the lot, until the operator says otherwise. */
function counts(task, index, isFinal, later) {
  const lot = piecesOf(task);
  const good = counter(`good${index}`, "Good", isFinal ? lot - (task.scrap ?? 0) : (task.good ?? 0), lot);
  const scrap = counter(`scrap${index}`, "Scrap", task.scrap ?? 0, lot);
  const [goodBox, scrapBox] = [good, scrap].map((node) => node.querySelector("input"));
  const warning = el("p.warning");
  const node = el("div.counts", describe(task), good, scrap, warning);
  let goodFollows = isFinal;
  node.addEventListener("input", ({ target }) => {
    goodFollows &&= target !== goodBox;
    if (goodFollows) goodBox.value = Math.max(0, lot - scrapBox.value);
    const missing = lot - goodBox.value - scrapBox.value;
    const isPart = [goodBox, scrapBox].some((box) => box.validity.stepMismatch);
    goodBox.setCustomValidity(missing < -1e-9 ? `The lot has only ${plural(lot, "piece")}.` : isPart ? "Count whole pieces." : "");
    const short = missing > 1e-9 && `The other ${number(missing)} will not go on, and count as scrap. ${later}`;
    fill(warning, goodBox.validity.customError ? goodBox.validationMessage : isFinal && (+goodBox.value === 0 ? "With no good pieces, the order ends here." : short));
  });
  return node;
}

/** Each order of a batch gets its own event, because each has its own counts. */
function askCounts(station, tasks, isFinal) {
  function confirmed(values) {
    const parts = tasks.map((task, index) => {
      const good = +values[`good${index}`];
      const scrap = isFinal ? piecesOf(task) - good : +values[`scrap${index}`];
      if (isFinal) return part(station, [task, ...without(tasks, [task])], "operation_finished", { good, scrap });
      return part(station, [counted(task, good, scrap)], "operation_progress", { good, scrap });
    });
    const isNews = (_, index) => isFinal || parts[index].event.good !== (tasks[index].good ?? 0) || parts[index].event.scrap !== (tasks[index].scrap ?? 0);
    if (parts.some(isNews)) tap(station, tasks.filter(isNews), isFinal ? "Finish" : "Count", parts.filter(isNews));
  }
  const title = isFinal ? (station.is_outside ? "Back from the supplier" : "Finish") : "Count so far";
  const later = station.is_outside ? "If they are still there, go back and use Part returned." : "If they are still to be made, go back and use Count.";
  const confirm = set(submit(isFinal ? "Confirm finish" : "Save count", "go"), { autofocus: true });
  const mates = isFinal && station.gone_on.length > 0 && el("p.warning", `This also finishes what has gone on from this batch already, with no new count: ${station.gone_on.join(", ")}.`);
  ask(title, confirmed, confirm, ...tasks.map((task, index) => counts(task, index, isFinal, later)), mates);
}

/** The pieces that are back go on as a lot of their own. */
function askPartReturned(station, task) {
  const { quantity } = task.order;
  const name = task.next_lot ?? `${task.order.id}-2`;
  function confirmed({ pieces }) {
    if (!(+pieces > 0 && +pieces < quantity)) throw new Error(`Enter more than 0 and fewer than ${number(quantity)}. If all are back, use Returned.`);
    const rest = { ...task, machine: station.machine, order: { ...task.order, quantity: quantity - pieces }, next_lot: name.replace(/\d+$/, (last) => +last + 1) };
    const event = { type: "job_split", job: task.order.id, new_job: name, quantity: +pieces, ahead: true };
    tap(station, [task], `Return ${pieces} of`, [{ event, work: [rest] }]);
  }
  const effect = el("p.note", `They go on as ${name}. The others stay at the supplier, as ${task.order.id}.`);
  ask("Part returned", confirmed, submit("Save", "go"), describe(task), counter("pieces", "Good", 1, quantity), effect);
}
