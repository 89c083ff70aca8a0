// Makes a tap count exactly once. It gets its id and is stored before anything is shown or sent.
// It is then sent, oldest first, until the gateway's verdict comes back; the gateway drops repeats.
"use strict";

const USUAL_DELAY_S = 1.5;

const outbox = {
  /** Why the last try failed. */
  obstacle: "",

  /** One key for each tap, so that two tabs cannot overwrite each other's. */
  all() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith("tap "));
    return keys.map(recall).filter(Boolean).sort((a, b) => a.place - b.place);
  },

  /** The taps that the latest view may not hold yet. */
  pending() {
    return this.all().filter((tap) => !tap.isRefused);
  },

  /** `text` says what it does, and `work` is the operation as the terminal showed it. */
  add(event, text, work = null) {
    const id = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const last = this.all().at(-1);
    const tap = { id, place: (last?.place ?? 0) + 1, time: boardTime(), mark: visitor.mark, by: visitor.name, event, text, work };
    settle();
    try {
      localStorage.setItem(`tap ${id}`, JSON.stringify(tap));
    } catch {
      return ask("This was not recorded", () => {}, null, el("p", "The browser's storage is full or switched off."));
    }
    redraw();
    refresh();
  },

  /** Send one at a time: the gateway forgets what it rejects, and a rejected tap that came again
   *  after a later one might then count. Return a function that takes the answered taps out, to be
   *  called with a view that holds them. */
  async send() {
    const next = () => this.all().find((tap) => !tap.verdict);
    try {
      for (let tap = next(); tap; tap = next()) {
        const { id, time, mark, event } = tap;
        const [verdict] = await post("api/taps", [{ id, time, mark, event }]);
        const isRefused = verdict.status !== "duplicate" && verdict.reason !== "";
        localStorage.setItem(`tap ${id}`, JSON.stringify({ ...tap, verdict, isRefused }));
      }
      this.obstacle = "";
    } catch (error) {
      this.obstacle = error.message;
      if (error.status === 401 || error.status === 403) await loadVisitor();
    }
    const answered = this.pending().filter((tap) => tap.verdict);
    return () => answered.forEach((tap) => localStorage.removeItem(`tap ${tap.id}`));
  },

  show() {
    const unsent = this.all().filter((tap) => !tap.verdict);
    const isHeldUp = unsent.some((tap) => this.obstacle || boardTime() - tap.time > USUAL_DELAY_S);
    const dismiss = (tap) => () => (localStorage.removeItem(`tap ${tap.id}`), redraw());
    const refused = (tap) =>
      el(
        "div.refused",
        el("p", el("strong", `Not recorded: ${tap.text}.`), ` ${tap.verdict.reason}`),
        set(button("button.act", dismiss(tap), "OK"), { key: tap.id }),
      );
    fill(
      byId("outbox"),
      isHeldUp &&
        el(
          "div.unsent",
          el("p", el("strong", `${plural(unsent.length, "tap")} not sent yet.`), ` Kept on this device, and sent by itself. ${this.obstacle}`),
          el("ol", ...unsent.map((tap) => el("li", `${clock.time(tap.time)} ${tap.text} (${tap.by})`))),
        ),
      ...this.all().filter((tap) => tap.isRefused).map(refused),
    );
  },
};
