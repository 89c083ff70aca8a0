// Quick sign-in on an enrolled tablet, and the keyboard-wedge scanner.
"use strict";

const SCAN_GAP_MS = 300;

/** Call `action` with each code that a scanner types, and ends with Enter or Tab, outside a field. */
function onScan(action) {
  let [code, typedAt] = ["", 0];
  document.addEventListener(
    "keydown",
    (event) => {
      if (event.target.matches("input, select") || event.metaKey || (event.ctrlKey && !event.altKey)) return;
      if (event.timeStamp - typedAt > SCAN_GAP_MS) code = "";
      typedAt = event.timeStamp;
      if (event.key.length === 1) {
        if (code) event.preventDefault(); // A space in a code must not press the focused button.
        code += event.key;
      } else if (["Enter", "Tab"].includes(event.key) && code.trim()) {
        event.preventDefault();
        const scanned = code.trim();
        code = "";
        if (!document.querySelector("dialog[open]")) action(scanned);
      }
    },
    true,
  );
}

async function signIn(credentials) {
  await post("api/sign-in", credentials);
  await loadVisitor();
  redraw();
  refresh();
}

/** Ask for a badge, or a name and its PIN, and then do what the person had tapped. */
function askWho(then = () => {}) {
  if (!visitor.tablet) return location.assign(signInAddress());
  const badge = input("badge", { type: "password", required: true, autofocus: true, inputMode: "none" });
  async function byBadge(values) {
    badge.value = "";
    await signIn(values);
    setTimeout(then);
  }
  const people = visitor.people.map((name) => button("button.act", () => askPin(name, then), name));
  ask(
    "Who are you?",
    byBadge,
    null,
    field("Scan your badge", badge),
    people.length > 0 && el("p.note", "Or tap your name"),
    el("div.choices", ...people),
    link("a.link", signInAddress(), "Use a password"),
  );
}

function askPin(name, then) {
  const pin = input("pin", { type: "password", required: true, autofocus: true, inputMode: "none" });
  const key = (digit) => button("button.act", () => (pin.value += digit), digit);
  const erase = button("button.act", () => (pin.value = ""), "Clear");
  async function byPin(values) {
    pin.value = "";
    await signIn({ name, ...values });
    setTimeout(then);
  }
  ask(name, byPin, submit("Sign in"), field("PIN", pin), el("div.keypad", ...[..."123456789"].map(key), erase, key("0")));
}
