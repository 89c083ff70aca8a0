// A Gantt chart on a canvas, with zoom and pan. `_chart.py` describes its data.
"use strict";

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
    host.append(this.toolbar(), this.scroller, this.legend(), this.tip);
    this.listen();
  }

  toolbar() {
    const tool = (text, label, action) => Object.assign(button("button", action, text), { title: label, ariaLabel: label });
    this.search = Object.assign(el("input"), { type: "search", placeholder: "Find a job", ariaLabel: "Find a job" });
    this.search.addEventListener("input", () => this.find(this.search.value.trim().toLowerCase()));
    this.followButton = tool("Now", "Follow the present", () => this.follow());
    const tools = el(
      "div.tools",
      tool("−", "Zoom out", () => this.zoom(1.6)),
      tool("+", "Zoom in", () => this.zoom(1 / 1.6)),
      tool("All", "Show everything", () => this.view(...this.extent, 0.01)),
      this.live && this.followButton,
    );
    return el("div.card-head", el("h2", "Schedule"), this.search, tools);
  }

  legend() {
    const states = this.live ? ["done", "running", "dispatched", "planned"] : [];
    const keys = [...states, "changeover", "late", "urgent", "down", "off-shift"];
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
    for (const [job, step, machine, start, end, setup, state, dispatch, seq] of chart.bars) {
      const order = this.orders.get(job);
      const late = lateness(order) > 0;
      lanes.get(machine)?.bars.push({ job, step, machine, start, end, setup, state, dispatch, seq, order, late });
      [first, last] = [Math.min(first, start), Math.max(last, end)];
    }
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
    [this.from, this.to, this.following] = [this.now - 0.5 * span, this.now + 0.5 * span, true];
    this.redraw();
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
    this.showJob(ids.find((id) => id.toLowerCase() === text) ?? ids[0] ?? null);
  }

  /** Pick out one job, and bring it into view if none of it is. */
  showJob(job) {
    [this.focus, this.selected] = [job, null];
    const bars = this.bars.filter((bar) => bar.job === job);
    if (bars.length && !bars.some((bar) => bar.end > this.from && bar.start < this.to)) {
      this.view(Math.min(...bars.map((bar) => bar.start)), Math.max(...bars.map((bar) => bar.end)), 0.5);
    }
    this.redraw();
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
    const within = (slack) => lane.bars.findLast((bar) => this.x(bar.start) - slack <= x && x <= this.x(bar.end) + slack);
    return within(0) ?? within(3) ?? null;
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = 0;
    const room = Math.max(320, 0.62 * window.innerHeight);
    const longest = Math.max(0, ...this.lanes.map((lane) => lane.machine.length));
    this.rowHeight = Math.floor(Math.max(22, Math.min(48, (room - AXIS) / this.lanes.length)));
    this.margin = Math.round(this.rowHeight / 7);
    const full = AXIS + this.lanes.length * this.rowHeight;
    this.height = Math.floor(Math.min(full, room));
    this.rows.style.height = `${full}px`;
    this.scroller.style.height = this.canvas.style.height = `${this.height}px`;
    this.width = this.scroller.clientWidth;
    if (!this.width) return;
    this.gutter = Math.round(Math.min(30 + 8 * longest, 190, this.width / 3));
    for (const side of ["width", "height"]) {
      const pixels = Math.round(this[side] * devicePixelRatio);
      if (this.canvas[side] !== pixels) this.canvas[side] = pixels;
    }
    this.followButton.ariaPressed = this.following;
    paintGantt(this);
  }

  describe(bar) {
    const { clock } = this;
    const brief = bar.end - bar.start < 300;
    const span = `${clock.instant(bar.start, this.now, brief)} to ${clock.instant(bar.end, bar.start, brief)}`;
    const late = bar.late ? `, ${clock.span(lateness(bar.order))} late` : "";
    return [
      `${span} (${clock.span(bar.end - bar.start)})`,
      bar.setup > 0 && `Changeover ${clock.span(bar.setup)}`,
      bar.order?.due != null && `Due ${clock.instant(bar.order.due, this.now)}${late}`,
    ].filter(Boolean);
  }

  hover(event) {
    const bar = event && this.barAt(event.offsetX, event.offsetY);
    this.tip.hidden = !bar;
    this.canvas.style.cursor = bar ? "pointer" : "";
    if (!bar) return;
    const heading = el("strong", `${bar.job} step ${bar.step} on ${bar.machine}`);
    fill(this.tip, heading, this.live && el("div", bar.state), ...this.describe(bar).map((line) => el("div", line)));
    this.tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - this.tip.offsetWidth - 20))}px`;
    this.tip.style.top = `${Math.min(event.clientY + 16, innerHeight - this.tip.offsetHeight - 4)}px`;
  }

  listen() {
    const on = (type, action) => this.canvas.addEventListener(type, action, { passive: false });
    const pointers = new Map();
    let dragged = false;
    on("pointerdown", (event) => {
      if (event.button !== 0) return;
      dragged = pointers.size > 0;
      pointers.set(event.pointerId, event.offsetX);
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return this.hover(event);
      const [before, x] = [pointers.get(event.pointerId), event.offsetX];
      if (!dragged && Math.abs(x - before) < 6) return;
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      if (other === undefined) this.pan(before - x);
      else this.zoom((Math.abs(before - other) + 20) / (Math.abs(x - other) + 20), this.timeAt(other));
      pointers.set(event.pointerId, x);
      dragged = true;
      this.hover(null);
    });
    on("pointerup", (event) => {
      if (!pointers.delete(event.pointerId) || dragged) return;
      this.select(this.barAt(event.offsetX, event.offsetY));
      this.hover(event);
    });
    on("pointercancel", (event) => pointers.delete(event.pointerId));
    on("pointerleave", (event) => (event.pointerType === "mouse" || this.live) && this.hover(null));
    on("wheel", (event) => {
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(event.deltaY / 300), this.timeAt(event.offsetX));
      else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX || event.deltaY);
      else return this.hover(null);
      event.preventDefault();
    });
    const keys = new Map([
      ["+", () => this.zoom(1 / 1.6)],
      ["-", () => this.zoom(1.6)],
      ["ArrowLeft", () => this.pan(-100)],
      ["ArrowRight", () => this.pan(100)],
      ["Escape", () => this.select(null)],
    ]);
    on("keydown", (event) => event.ctrlKey || event.metaKey || keys.get(event.key)?.());
    this.scroller.addEventListener("scroll", () => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
  }
}
