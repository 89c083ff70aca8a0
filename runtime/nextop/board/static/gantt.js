// A Gantt chart on a canvas, with zoom and pan. `_chart.py` describes its data.
"use strict";

const MOST_ROWS = 40;

class Gantt {
  /** `onSelect` gets the bar that was clicked, or null. A `live` chart follows the present. */
  constructor(host, { live = false, onSelect = () => {} } = {}) {
    Object.assign(this, { live, onSelect, colourByJob: !live, following: live });
    Object.assign(this, { lanes: [], orders: new Map(), extent: [0, 1], from: 0, to: 1 });
    Object.assign(this, { now: null, focus: null, selected: null, zoomed: false, frame: 0 });
    this.clock = new Clock(null, "UTC");
    this.canvas = el("canvas");
    Object.assign(this.canvas, { tabIndex: 0, role: "img" });
    this.rows = el("div", this.canvas);
    this.scroller = el("div.gantt-scroller", this.rows);
    this.tip = el("div.tip");
    this.tip.hidden = true;
    [this.pause, this.cue] = [el("p.gantt-pause"), el("p.gantt-cue")];
    host.append(this.toolbar(), this.pause, this.scroller, this.cue, this.legend(), this.tip);
    listenTo(this);
  }

  toolbar() {
    const tool = (text, label, action) => Object.assign(button("button", action, text), { title: label, ariaLabel: label });
    this.search = Object.assign(el("input"), { type: "search", placeholder: "Find a job", ariaLabel: "Find a job" });
    this.search.addEventListener("input", () => this.find(this.search.value.trim().toLowerCase()));
    this.followButton = tool("Now", "Follow the present", () => {
      [this.zoomed, this.hasSpan] = [false, false];
      this.follow();
    });
    const tools = el(
      "div.tools",
      tool("−", "Zoom out", () => this.zoom(1.6)),
      tool("+", "Zoom in", () => this.zoom(1 / 1.6)),
      tool("All", "Show everything", () => this.view(...this.extent, 0.01)),
      this.live && this.followButton,
    );
    this.found = Object.assign(el("span.note"), { role: "status" });
    return cardHead("Schedule", this.found, this.search, tools);
  }

  legend() {
    const states = this.live ? ["done", "running", "dispatched", "planned"] : [];
    const keys = [...states, "changeover", "late", "rush", "down", "off-shift"];
    return el("div.legend", ...keys.map((key) => el("span", el(`i.key-${key}`), key.replace("-", " "))));
  }

  show(chart, now = null) {
    if (this.clock.origin !== chart.origin || this.clock.timezone !== chart.timezone) {
      this.clock = new Clock(chart.origin, chart.timezone);
    }
    this.now = now;
    this.orders = new Map(chart.orders.map((order, i) => [order.id, { ...order, hue: (210 + i * 137.5) % 360 }]));
    this.lanes = chart.lanes.map((lane, row) => ({ ...lane, row, bars: [] }));
    const lanes = new Map(this.lanes.map((lane) => [lane.machine, lane]));
    let [first, last] = [now ?? 0, now ?? 0];
    for (const [job, step, machine, start, end, setup, state, dispatch, seq, title, operator] of chart.bars) {
      const order = this.orders.get(job);
      const late = lateness(order) > 0;
      lanes.get(machine)?.bars.push({ job, step, machine, start, end, setup, state, dispatch, seq, title, operator, order, late, track: 0, tracks: 1 });
      [first, last] = [Math.min(first, start), Math.max(last, end)];
    }
    this.lanes.forEach((lane) => lane.bars.sort((a, b) => a.start - b.start));
    this.extent = [first, last > first ? last : first + (this.live ? 3600 : 1)];
    this.canvas.ariaLabel = `Gantt chart of ${plural(chart.bars.length, "operation")}`;
    if (this.following) this.follow();
    this.redraw();
  }

  get bars() {
    return this.lanes.flatMap((lane) => lane.bars);
  }

  /** Keep the present in place. Until someone zooms, the span makes a typical bar readable. */
  follow() {
    let span = this.to - this.from;
    if (!this.zoomed) {
      const lengths = this.bars.map((bar) => bar.end - bar.start).filter(Boolean).sort((a, b) => a - b);
      const wanted = ((lengths[lengths.length >> 1] ?? 600) * this.scroller.clientWidth) / 55 || 3600;
      if (!this.hasSpan || wanted > 1.6 * span || wanted < span / 1.6) span = wanted;
      this.hasSpan = lengths.length > 0;
    }
    const resumes = this.resumesAt();
    const from = resumes !== null && resumes > this.now + 0.4 * span ? resumes - 0.1 * span : this.now - 0.25 * span;
    [this.from, this.to, this.following] = [from, from + span, true];
    this.redraw();
  }

  /** While every machine is off shift, return when the first works again. A supplier does not count. */
  resumesAt() {
    const breaks = this.lanes.filter((lane) => lane.breaks.length || !lane.is_shared).map((lane) => lane.breaks.find(([start, end]) => start <= this.now && this.now < end));
    return this.live && breaks.length > 0 && breaks.every(Boolean) ? Math.min(...breaks.map(([, end]) => end)) : null;
  }

  view(from, to, padding = 0) {
    const [first, last] = this.extent;
    const span = Math.min(Math.max((to - from) * (1 + 2 * padding), this.smallestSpan), this.largestSpan);
    const middle = Math.min(Math.max((from + to) / 2, first), last);
    [this.from, this.to] = [middle - span / 2, middle + span / 2];
    [this.following, this.zoomed] = [false, true];
    this.redraw();
  }

  get smallestSpan() {
    return this.clock.origin === null ? (this.extent[1] - this.extent[0]) / 1e5 : 5;
  }

  get largestSpan() {
    return Math.max(2 * (this.extent[1] - this.extent[0]), this.live ? 7 * 86400 : 0);
  }

  zoom(factor, around = null) {
    const keepFollowing = this.following && around === null;
    const span = this.to - this.from;
    const scale = Math.min(Math.max(factor, this.smallestSpan / span), this.largestSpan / span);
    const pivot = around ?? this.from + span / 2;
    this.view(pivot - (pivot - this.from) * scale, pivot + (this.to - pivot) * scale);
    if (keepFollowing) this.follow();
  }

  pan(pixels) {
    const shift = this.timeAt(pixels) - this.timeAt(0);
    this.view(this.from + shift, this.to + shift);
  }

  find(text) {
    const ids = text ? [...this.orders.keys()].filter((id) => id.toLowerCase().includes(text)) : [];
    const job = ids.find((id) => id.toLowerCase() === text) ?? ids[0] ?? null;
    this.showJob(job);
    if (text) fill(this.found, job === null ? "Not on the chart" : ids.length > 1 && `${job}, and ${ids.length - 1} more`);
  }

  /** Pick out one job, move to it, and select its first operation that is not done. */
  showJob(job) {
    const bars = this.bars.filter((bar) => bar.job === job).sort((a, b) => a.start - b.start);
    const open = bars.filter((bar) => !["done", "interrupted"].includes(bar.state));
    const wanted = open.length ? open : bars;
    if (wanted.length) this.bringIntoView(wanted);
    fill(this.found, job !== null && !bars.length && `${job} is not on the chart`);
    this.select(this.live ? (wanted[0] ?? null) : null);
    this.focus = bars.length ? job : null;
  }

  bringIntoView(bars) {
    const [from, to] = [bars[0].start, Math.max(...bars.map((bar) => bar.end))];
    const spare = Math.max(0.1 * (to - from), (this.to - this.from - (to - from)) / 2);
    if (from < this.from || to > this.to) this.view(from - spare, to + spare);
    const y = this.y(this.lanes.find((lane) => lane.machine === bars[0].machine));
    if (y < AXIS || y + this.rowHeight > this.height) this.scroller.scrollTop += y - this.height / 2;
  }

  /** Select the bar so many rows down from the selected one, or so many places later in its row. */
  move(rows, places) {
    const lanes = this.lanes.filter((lane) => lane.bars.length);
    const row = lanes.findIndex((lane) => lane.machine === this.selected?.machine);
    const bars = lanes[Math.max(0, Math.min(lanes.length - 1, row + rows))]?.bars;
    if (!bars) return;
    const time = this.selected?.start ?? this.now ?? this.from;
    const distances = bars.map((bar) => (this.isSelected(bar) ? -1 : Math.abs(bar.start - time)));
    const bar = bars[distances.indexOf(Math.min(...distances)) + places];
    if (!bar) return;
    this.bringIntoView([bar]);
    this.select(bar);
    fill(this.found, this.heading(bar));
  }

  select(bar) {
    [this.selected, this.focus] = [bar, bar?.job ?? null];
    this.redraw();
    this.onSelect(bar);
  }

  isSelected(bar) {
    const chosen = this.selected;
    return chosen !== null && chosen.job === bar.job && chosen.step === bar.step && chosen.seq === bar.seq;
  }

  x(time) {
    return this.gutter + ((time - this.from) / (this.to - this.from)) * (this.width - this.gutter);
  }

  y(lane) {
    return AXIS + lane.row * this.rowHeight - this.scroller.scrollTop;
  }

  timeAt(x) {
    return this.from + ((x - this.gutter) / (this.width - this.gutter)) * (this.to - this.from);
  }

  barAt(x, y) {
    const lane = this.lanes[Math.floor((y - AXIS + this.scroller.scrollTop) / this.rowHeight)];
    if (!lane || x < this.gutter || y < AXIS) return null;
    const depth = (y - this.y(lane)) / this.rowHeight;
    const level = lane.bars.filter((bar) => Math.floor(depth * bar.tracks) === bar.track);
    const within = (slack) => level.findLast((bar) => this.x(bar.start) - slack <= x && x <= this.x(bar.end) + slack);
    return within(0) ?? within(3) ?? null;
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = 0;
    const longest = (name) => Math.max(0, ...this.lanes.map((lane) => name(lane).length));
    this.rowHeight = Math.floor(Math.max(22, Math.min(48, (0.55 * window.innerHeight) / this.lanes.length)));
    const room = AXIS + MOST_ROWS * this.rowHeight;
    this.margin = Math.round(this.rowHeight / 7);
    const full = AXIS + this.lanes.length * this.rowHeight;
    this.height = Math.floor(Math.min(full, room));
    this.rows.style.height = `${full}px`;
    this.scroller.style.height = this.canvas.style.height = `${this.height}px`;
    this.width = this.scroller.clientWidth;
    if (!this.width) return;
    const centres = this.width > 600 ? longest((lane) => (lane.machine.startsWith(lane.centre) ? "" : lane.centre)) : 0;
    this.indent = centres && Math.min(110, 12 + 7 * centres);
    this.gutter = this.indent + Math.round(Math.min(30 + 8 * longest((lane) => lane.machine), 190, this.width / 3));
    const above = Math.round(this.scroller.scrollTop / this.rowHeight);
    const below = Math.max(0, this.lanes.length - MOST_ROWS - above);
    const resumes = this.resumesAt();
    fill(this.pause, resumes !== null && `Off shift until ${this.clock.instant(resumes, this.now)}.${this.following && this.from > this.now ? " This is the plan from then on." : ""}`);
    fill(this.cue, above + below > 0 && `Scroll for ${plural(above + below, "more machine")}: ${above} above, ${below} below`);
    for (const side of ["width", "height"]) {
      const pixels = Math.round(this[side] * devicePixelRatio);
      if (this.canvas[side] !== pixels) this.canvas[side] = pixels;
    }
    this.followButton.ariaPressed = this.following;
    paintGantt(this);
  }

  heading(bar) {
    return `${bar.job} ${stepName(bar)} on ${bar.machine}`;
  }

  describe(bar) {
    const { clock } = this;
    const brief = bar.end - bar.start < 300;
    const span = `${clock.instant(bar.start, this.now, brief)} to ${clock.instant(bar.end, bar.start, brief)}`;
    const late = bar.late ? `, ${clock.span(lateness(bar.order))} late` : "";
    return [
      bar.order && dots(lotOf(bar.order), bar.order.info),
      `${span} (${clock.span(bar.end - bar.start)})`,
      bar.setup > 0 && `Changeover ${clock.span(bar.setup)}`,
      bar.operator && `Operator ${bar.operator}`,
      bar.order?.pins?.[bar.step] && pinWords(bar.order.pins[bar.step]),
      bar.order?.due != null && `Due ${clock.due(bar.order.due, this.now)}${late}`,
    ].filter(Boolean);
  }

  hover(event) {
    const bar = event && this.barAt(event.offsetX, event.offsetY);
    this.tip.hidden = !bar;
    this.canvas.style.cursor = bar ? "pointer" : "";
    if (!bar) return;
    const heading = el("strong", this.heading(bar));
    fill(this.tip, heading, this.live && el("div", bar.state), ...this.describe(bar).map((line) => el("div", line)));
    this.tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - this.tip.offsetWidth - 20))}px`;
    this.tip.style.top = `${Math.min(event.clientY + 16, innerHeight - this.tip.offsetHeight - 4)}px`;
  }
}
