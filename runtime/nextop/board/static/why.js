// The panel that explains a dispatch: the pairs that the policy weighed, and their scores.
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
    if (this.asked?.key !== key || this.asked.failed) this.asked = this.ask(key, bar.seq);
    const turn = (this.turn = {});
    const decision = await this.asked.answer;
    if (turn !== this.turn) return;
    const heading = el(
      "div.subject",
      el("h3", `${bar.job} step ${bar.step} on ${bar.machine}`),
      ...gantt.describe(bar).map((line) => el("p.note", line)),
    );
    const hint = !gantt.selected && el("p.hint.note", "The latest dispatch. Click a bar for another.");
    fill(this.host, heading, ...this.reasons(bar, decision), hint);
  }

  /** A planned operation gets its `seq` when it is dispatched. */
  successor() {
    const { job, step } = this.gantt.selected;
    return this.gantt.bars.findLast((bar) => bar.job === job && bar.step === step) ?? this.gantt.selected;
  }

  ask(key, seq) {
    const asked = { key, failed: false, answer: null };
    if (seq) {
      asked.answer = fetch(`api/decisions/${seq}`)
        .then((response) => (response.ok ? response.json() : null))
        .catch(() => ((asked.failed = true), null));
    }
    return asked;
  }

  reasons(bar, decision) {
    const only = (text) => [el("p.empty", text)];
    if (bar.state === "planned") return only("Planned, and not dispatched yet. It may still change.");
    if (!bar.dispatch) return only("The floor chose this operation itself.");
    if (!decision) return only("This decision is not in the part of the journal that the board has read.");
    const ranking = decision.rankings[bar.dispatch] ?? [];
    const isChosen = ([job, step, machine]) => job === bar.job && step === bar.step && machine === bar.machine;
    if (!ranking.length) return only(`${decision.policy} took it from its plan, so there are no scores.`);
    if (ranking.length === 1 && isChosen(ranking[0])) return only("It was the only candidate.");
    const rows = ranking.map((pair) => {
      const [job, step, machine, score, canStart] = pair;
      const tag = isChosen(pair) ? el("span.pill.good", "chosen") : !canStart && el("span.pill", "must wait");
      return [el("span", el("strong", job), el("span.note", ` step ${step} `), tag), machine, score === null ? "" : this.score(score)];
    });
    return [table(["Candidate", "Machine", ["Score", "number"]], rows), el("p.hint.note", `Scored by ${decision.policy}; higher is better.`)];
  }

  score(value) {
    return Math.abs(value) < 0.1 ? value.toPrecision(3) : value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  }
}
