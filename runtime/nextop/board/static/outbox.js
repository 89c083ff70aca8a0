// Makes a tap count exactly once. It gets its id and is stored before anything is shown or sent.
// It is then sent, oldest first, until the gateway's verdict comes back; the gateway drops repeats.
// A tap that someone else has overtaken is questioned, and waits for an answer: see `_stale.py`.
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

  /** Each questioned tap, followed by the later ones that are about its jobs. */
  questions() {
    const groups = [];
    const jobsOf = (tap) => tap.saw?.tasks.map(({ job }) => job) ?? [];
    for (const tap of this.all().filter((one) => !one.verdict)) {
      const group = groups.find((taps) => taps.flatMap(jobsOf).some((job) => jobsOf(tap).includes(job)));
      if (group) group.push(tap);
      else if (tap.question) groups.push([tap]);
    }
    return groups;
  },

  /** The taps that are on their way, and that the latest view may not hold yet. */
  pending() {
    const waiting = this.questions().flat().map(({ id }) => id);
    return this.all().filter((tap) => !tap.isRefused && !waiting.includes(tap.id));
  },

  /** `text` says what it does. A terminal adds `work`, the operations that it is about, `more` such
   *  pairs of event and work that go with it, and what it `saw`. */
  add(event, text, { work = null, more = [], saw = null } = {}) {
    const id = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const last = this.all().at(-1);
    const tap = { id, place: (last?.place ?? 0) + 1, time: boardTime(), mark: visitor.mark, by: visitor.name, event, text, work, more, saw };
    settle();
    try {
      this.keep(tap);
    } catch {
      return ask("This was not recorded", () => {}, null, el("p", "The browser's storage is full or switched off."));
    }
    redraw();
    refresh();
  },

  keep: (tap) => localStorage.setItem(`tap ${tap.id}`, JSON.stringify(tap)),
  drop: (tap) => localStorage.removeItem(`tap ${tap.id}`),

  /** Send one at a time: the gateway forgets what it rejects, and a rejected tap that came again
   *  after a later one might then count. Return a function that takes the answered taps out, to be
   *  called with a view that holds them. */
  async send() {
    const next = () => this.pending().find((tap) => !tap.verdict);
    try {
      for (let tap = next(); tap; tap = next()) {
        const { id, time, mark, event, more = [], saw } = tap;
        const [verdict] = await post("api/taps", [{ id, time, mark, event, more: more.map((part) => part.event), saw }]);
        if (verdict.status === "questioned") this.keep({ ...tap, question: verdict.reason });
        else this.keep({ ...tap, verdict, isRefused: verdict.reason !== "" });
      }
      this.obstacle = "";
    } catch (error) {
      this.obstacle = error.message;
      if (error.status === 401 || error.status === 403) await loadVisitor();
    }
    this.show();
    const answered = this.pending().filter((tap) => tap.verdict);
    return () => answered.forEach(this.drop);
  },

  show() {
    const unsent = this.pending().filter((tap) => !tap.verdict);
    const isHeldUp = unsent.some((tap) => this.obstacle || boardTime() - tap.time > USUAL_DELAY_S);
    const listed = (taps) => el("ol", ...taps.map((tap) => el("li", `${clock.time(tap.time)} ${tap.text} (${tap.by})`)));
    const answer = (text, taps, action) => {
      const node = button("button.act", () => (taps.forEach(action), settle(), redraw(), refresh()), text);
      return set(node, { key: taps.map(({ id }) => id).join() });
    };
    // A later finish is judged by itself, since it may replace someone else's counts.
    const force = (tap, place) => this.keep({ ...tap, question: null, saw: place && tap.event.type === "operation_finished" ? tap.saw : null });
    const questioned = (taps) =>
      el(
        "div.questioned",
        el("div", el("p", el("strong", taps[0].question), ` Your screen was out of date, so ${taps.length > 1 ? "these taps are" : "this tap is"} not recorded yet:`), listed(taps)),
        el("div.buttons", answer("Do not record", taps, this.drop), answer("Record anyway", taps, force)),
      );
    const refused = (tap) => el("div.refused", el("p", el("strong", `Not recorded: ${tap.text}.`), ` ${tap.verdict.reason}`), answer("OK", [tap], this.drop));
    fill(
      byId("outbox"),
      ...this.questions().map(questioned),
      isHeldUp && el("div.unsent", el("p", el("strong", `${plural(unsent.length, "tap")} not sent yet.`), ` Kept on this device, and sent by itself. ${this.obstacle}`), listed(unsent)),
      ...this.all().filter((tap) => tap.isRefused).map(refused),
    );
  },
};
