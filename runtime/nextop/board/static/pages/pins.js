// Pins, on an order's page and on the chart. `step` is one of an order's route.
"use strict";

function askPin(job, number, step) {
  const machine = set(select("machine", step.machines), { value: step.pin?.machine ?? step.machine ?? step.machines[0] });
  function confirmed({ machine: chosen, next }) {
    outbox.add({ type: "job_pinned", job, step: number, machine: chosen, next: Boolean(next) }, `Pin ${job} ${step.title} to ${chosen}`);
  }
  const waits = el("p.note", "The machine waits for it if it is expected within the hour. Otherwise it takes other work meanwhile, and an alarm says so.");
  ask(`Pin ${job} ${step.title}`, confirmed, submit("Pin"), field("Machine", machine), check("next", "Run it next there", step.pin?.next), waits);
}

/** `find` gives the step, which the chart has to ask for. */
function pinButtons(job, number, pin, find) {
  const action = (text, does) => set(button("button.act.plain", does, text), { key: `${text} ${job} ${number}` });
  const lift = () => outbox.add({ type: "job_unpinned", job, step: number }, `Lift the pin of ${job}`);
  const choose = async () => {
    try {
      askPin(job, number, await find());
    } catch (error) {
      ask("It cannot be pinned now", () => {}, null, el("p", error.message));
    }
  };
  return [action(pin ? "Change pin" : "Pin", choose), pin && action("Lift pin", lift)];
}
