// Fields, forms and dialogs.
"use strict";

const DOUBLE_TAP_MS = 500;

const input = (name, properties = {}) => set(el("input"), { name, autocomplete: "off", ...properties });
const field = (label, control, hint = null) => el("label.field", el("span", label), control, hint && el("small.note", hint));
const check = (name, label, checked = false) => el("label.check", input(name, { type: "checkbox", checked }), label);
const submit = (text, tone = "primary") => el(`button.act.${tone}`, text);

/** An option is `[value, text]` or plain text. */
function select(name, options) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return set(el("select", ...pairs.map(([value, text]) => set(el("option", text), { value }))), { name });
}

/** `action` gets the fields' values. It runs once at a time, and what it throws is shown. */
function form(spec, action, ...children) {
  const problem = set(el("p.problem"), { role: "alert" });
  const node = el(spec, ...children, problem);
  node.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (node.ariaBusy) return;
    const values = Object.fromEntries(new FormData(node, event.submitter));
    node.ariaBusy = "true";
    fill(problem);
    try {
      await action(values);
    } catch (error) {
      fill(problem, error.message);
    }
    node.ariaBusy = null;
  });
  return node;
}

/** Take no press for a moment: the second half of a double tap would land on something new. */
function settle() {
  document.body.classList.add("settling");
  clearTimeout(settle.timer);
  settle.timer = setTimeout(() => document.body.classList.remove("settling"), DOUBLE_TAP_MS);
}

/** Ask in a dialog, which closes once `action` has succeeded. `confirm` is its main button. */
function ask(title, action, confirm, ...content) {
  document.querySelector("dialog")?.remove();
  const dialog = set(el("dialog"), { ariaLabel: title });
  async function act(values) {
    if (!dialog.open) return;
    await action(values);
    dialog.close();
  }
  const buttons = el("div.buttons", button("button.act", () => dialog.close(), "Back"), confirm);
  dialog.append(form("form", act, el("h2", title), ...content, buttons));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  settle();
  return dialog;
}

/** Of a lot of whole pieces, only whole ones can be counted. */
const pieceStep = (lot) => (Number.isInteger(lot) ? 1 : "any");

/** A day from today on, which shows `time` at first. */
const dayInput = (name, time, properties = {}) =>
  input(name, { type: "date", min: clock.date(pulse.now), value: time == null || time < pulse.now ? "" : clock.date(time), ...properties });

function quantityInput() {
  const box = input("quantity", { type: "number", step: "any", required: true });
  box.addEventListener("input", () => box.setCustomValidity(+box.value > 0 ? "" : "Enter a quantity above 0."));
  return box;
}

/** A number of a lot's pieces, with large buttons beside it. */
function counter(name, label, value, lot) {
  const box = input(name, { type: "number", min: 0, step: pieceStep(lot), required: true, value, inputMode: "decimal", ariaLabel: label });
  const change = (by) => () => {
    box.value = Math.max(0, +box.value + by);
    box.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const step = (text, word, by) => set(button("button.act", change(by), text), { ariaLabel: `${label}: one ${word}` });
  box.addEventListener("focus", () => box.select());
  return el("div.counter", el("span", label), step("−", "less", -1), box, step("+", "more", 1));
}
