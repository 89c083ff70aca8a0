// The panel that explains a dispatch: the shop's facts in words, and the scores behind a click.
"use strict";

class Why {
  constructor(host, gantt) {
    Object.assign(this, { host, gantt, asked: null });
    fill(host, el("p.empty", "Nothing has been dispatched yet."));
  }

  /** Explain the selected bar or, with none, the latest dispatch. */
  async refresh() {
    const { gantt } = this;
    const latest = gantt.bars.reduce((a, b) => (b.seq > (a?.seq ?? 0) ? b : a), null);
    const bar = gantt.selected ? (gantt.bars.find((b) => gantt.isSelected(b)) ?? this.successor()) : latest;
    if (!bar) return;
    if (gantt.selected) gantt.selected = bar;
    const key = `${bar.seq} ${bar.dispatch}`;
    if (this.asked?.key !== key || this.asked.failed) this.asked = this.ask(key, bar);
    const turn = (this.turn = {});
    const decision = await this.asked.answer;
    if (turn !== this.turn) return;
    const heading = el("h3", orderLink(bar.job), ` ${stepName(bar)} on ${bar.machine}`);
    const details = gantt.describe(bar).map((line) => el("p.note", line));
    const hint = !gantt.selected && el("p.note", "The latest dispatch. Click a bar for another.");
    const ranking = (decision?.rankings[bar.dispatch] ?? []).filter(([, , machine]) => machine === bar.machine);
    fill(
      this.host,
      el("div.subject", heading, el("p.reason", this.words(bar, decision, ranking)), ...details, hint, this.pinning(bar)),
      ranking.length > 0 && this.scores(bar, decision, ranking),
    );
  }

  pinning({ job, step, state, order }) {
    if (!may("planner") || !["planned", "dispatched"].includes(state)) return null;
    const find = async () => (await request(address("api/order", job))).view.route[step];
    return el("div.buttons", ...pinButtons(job, step, order?.pins?.[step], find));
  }

  /** A planned operation gets its `seq` when it is dispatched. */
  successor() {
    const { job, step } = this.gantt.selected;
    return this.gantt.bars.findLast((bar) => bar.job === job && bar.step === step) ?? this.gantt.selected;
  }

  /** The journal gets a dispatch's ranking a moment after the dispatch, so ask again until then. */
  ask(key, { seq, dispatch }) {
    const asked = { key, failed: false, answer: null };
    if (seq && dispatch) {
      asked.answer = request(`api/decisions/${seq}`).then(
        (decision) => ((asked.failed = !(dispatch in decision.rankings)), asked.failed ? null : decision),
        (error) => ((asked.failed = error.status !== 404), null),
      );
    }
    return asked;
  }

  words(bar, decision, ranking) {
    const pin = bar.order?.pins?.[bar.step];
    if (pin?.next && pin.machine === bar.machine) return "A planner has pinned it as this machine's next.";
    if (bar.state === "planned") return "Planned, and not dispatched yet. It may still change.";
    if (!bar.dispatch) return "The floor chose this operation itself.";
    const { gantt } = this;
    const order = bar.order ?? {};
    const load = gantt.bars.filter((other) => other.dispatch === bar.dispatch && other.job !== bar.job).map(({ job }) => job);
    const leader = !ranking.some(([job]) => job === bar.job) && ranking.find(([job]) => load.includes(job));
    if (leader) return `It fills the batch of ${leader[0]}.`;
    const rivals = ranking.filter(([job]) => job !== bar.job && !load.includes(job)).map(([job]) => gantt.orders.get(job));
    const before = gantt.bars.findLast((other) => other.job === bar.job && other.step === bar.step - 1 && other.state === "done");
    const waited = before ? (decision?.time ?? bar.start) - before.end : 0;
    const isDueFirst = rivals.length > 0 && order.due != null && rivals.every((rival) => rival && !(rival.due <= order.due));
    const facts = reasonsFor(
      order,
      bar.setup,
      gantt.now,
      waited > 3600 && `had waited ${roughly(waited)}`,
      isDueFirst && "due before the runners-up",
      ranking.length > 0 && !rivals.length && "no other job was in the running for this machine",
      decision && !ranking.length && "next in the plan",
    );
    return `${facts[0].toUpperCase()}${facts.slice(1)}.`;
  }

  scores(bar, decision, ranking) {
    const rows = ranking.map(([job, step, , score, canStart]) => {
      const isChosen = this.gantt.bars.some((other) => other.dispatch === bar.dispatch && other.job === job && other.step === step);
      const tag = isChosen ? pill("good", "chosen") : !canStart && pill("plain", "must wait");
      const due = this.gantt.orders.get(job)?.due;
      const terms = due != null && el("div.note", `due ${clock.due(due, this.gantt.now)}`);
      return [el("span", el("strong", job), " ", tag, terms), score === null ? "" : this.score(score)];
    });
    const note = el("p.hint.note", `Scored by ${decision.policy}; higher is better. Pins, rush orders and long waits go before any score.`);
    return el("details", el("summary", "Scores"), table([`For ${bar.machine}`, ["Score", "number"]], rows), note);
  }

  score(value) {
    return Math.abs(value) < 0.1 ? value.toPrecision(3) : value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  }
}
