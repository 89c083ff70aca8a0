// Draws one frame of a Gantt chart. Only what is in view is drawn.
"use strict";

const AXIS = 28;
const SIGNS = { running: "▸ ", paused: "‖ ", dispatched: "• ", interrupted: "× " };

function paintGantt(gantt) {
  const { canvas, width, height, gutter, rowHeight } = gantt;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const known = new Map();
  const ink = (name) => {
    if (!known.has(name)) known.set(name, style.getPropertyValue(`--${name}`));
    return known.get(name);
  };
  const clampedX = (time) => Math.max(gutter - 8, Math.min(width + 8, gantt.x(time)));
  const ticks = gantt.clock.ticks(gantt.from, gantt.to, Math.max(2, (width - gutter) / 95));
  const due = gantt.orders.get(gantt.focus)?.due ?? null;
  const lanes = gantt.lanes.filter((lane) => gantt.y(lane) + rowHeight > AXIS && gantt.y(lane) < height);

  function box(colour, x, y, w, h) {
    pen.fillStyle = colour;
    pen.fillRect(x, y, w, h);
  }

  function spans(list, paint) {
    for (const [start, end] of list) {
      if (end > gantt.from && start < gantt.to) paint(clampedX(start), clampedX(end) - clampedX(start));
    }
  }

  function hatched(x, y, w, h) {
    box(ink("bad-soft"), x, y, Math.max(1, w), h);
    pen.save();
    pen.beginPath();
    pen.rect(x, y, w, h);
    pen.clip();
    pen.beginPath();
    for (let at = x - h; at < x + w; at += 8) {
      pen.moveTo(at, y + h);
      pen.lineTo(at + h, y);
    }
    pen.strokeStyle = ink("bad");
    pen.globalAlpha = 0.45;
    pen.stroke();
    pen.restore();
  }

  function paintBar(bar, laneTop) {
    const x = clampedX(bar.start);
    const w = Math.max(1, clampedX(bar.end) - x - 1);
    const pitch = (rowHeight - 2 * gantt.margin) / bar.tracks;
    const [top, h] = [laneTop + bar.track * pitch, bar.tracks > 1 ? Math.max(1, pitch - 1) : pitch];
    const stripe = Math.min(3, h / 3);
    const byJob = gantt.colourByJob;
    const colour = byJob ? `hsl(${bar.order?.hue ?? 0} 55% 72%)` : ink(bar.state);
    const edge = bar.state === "planned" ? ink("planned-edge") : colour;
    pen.globalAlpha = gantt.focus === null || gantt.focus === bar.job ? 1 : 0.3;
    if (w < 5 || h < 5) {
      box(edge, x, top, w, h);
    } else {
      pen.beginPath();
      pen.roundRect(x + 0.5, top + 0.5, w - 1, h - 1, 3);
      pen.fillStyle = colour;
      pen.fill();
      pen.strokeStyle = edge;
      pen.stroke();
    }
    const working = bar.setup > 0 ? Math.min(clampedX(bar.start + bar.setup), x + w) : x;
    if (working > x) box(ink("changeover"), x, top, working - x, h);
    if (bar.late) box(ink("bad"), x, top + h - stripe, w, stripe);
    if (bar.order?.urgent) box(ink("urgent"), x, top, w, stripe);
    if (gantt.focus === bar.job) {
      pen.strokeStyle = ink(gantt.isSelected(bar) ? "text" : "accent");
      pen.lineWidth = 2;
      pen.strokeRect(x - 1, top - 1, w + 2, h + 2);
      pen.lineWidth = 1;
    }
    pen.globalAlpha = 1;
  }

  function paintLabel(bar, laneTop) {
    const pitch = (rowHeight - 2 * gantt.margin) / bar.tracks;
    const left = Math.max(gantt.x(bar.start), gutter) + 4;
    const room = clampedX(bar.end) - left - 3;
    const sign = SIGNS[bar.state] ?? "";
    if (room < 6 || pitch < 11) return;
    pen.globalAlpha = gantt.focus === null || gantt.focus === bar.job ? 1 : 0.3;
    pen.fillStyle = gantt.colourByJob ? "#17212f" : ink(`${bar.state}-text`);
    pen.fillText(sign + fitted(pen, bar.job, room - (sign ? 10 : 0), true), left, laneTop + (bar.track + 0.5) * pitch + 0.5);
  }

  function paintLane(lane) {
    const y = gantt.y(lane);
    const isLast = gantt.lanes[lane.row + 1]?.centre !== lane.centre;
    box(ink(isLast ? "rule" : "grid"), 0, y + rowHeight - 1, width, 1);
    spans(lane.down, (x, w) => hatched(x, y + 1, w, rowHeight - 3));
    const bars = lane.bars.filter((bar) => bar.end >= gantt.from && bar.start <= gantt.to);
    if (lane.is_shared) stack(bars);
    const shadeBreaks = (alpha) => {
      pen.globalAlpha = alpha;
      spans(lane.breaks, (x, w) => box(ink("break"), x, y, w, rowHeight - 1));
    };
    shadeBreaks(0.45);
    bars.forEach((bar) => paintBar(bar, y + gantt.margin));
    shadeBreaks(0.3); // Work that pauses for a break is dimmed, but its label can still be read.
    pen.font = `500 11px ${style.fontFamily}`;
    pen.textAlign = "left";
    bars.forEach((bar) => paintLabel(bar, y + gantt.margin));
    pen.globalAlpha = 1;
    box(ink("card"), 0, y, gutter, rowHeight - 1);
    pen.font = `500 13px ${style.fontFamily}`;
    pen.fillStyle = ink("text");
    pen.fillText(fitted(pen, lane.machine, gutter - gantt.indent - 22, false), 16 + gantt.indent, y + rowHeight / 2);
    if (gantt.indent && gantt.lanes[lane.row - 1]?.centre !== lane.centre && lane.centre !== lane.machine) {
      pen.font = `400 12px ${style.fontFamily}`;
      pen.fillStyle = ink("muted");
      pen.fillText(fitted(pen, lane.centre, gantt.indent - 6, false), 16, y + rowHeight / 2);
    }
  }

  function marker(time, colour, text, shift = 0) {
    const x = Math.round(gantt.x(time));
    if (x < gutter || x > width) return;
    box(colour, x - 1, AXIS - 6, 2, 6);
    pen.beginPath();
    pen.roundRect(x + shift - 18, 5, 36, 18, 9);
    pen.fill();
    pen.fillStyle = ink("card");
    pen.font = `600 11px ${style.fontFamily}`;
    pen.fillText(text, x + shift, 14.5);
  }

  function paintAxis() {
    const marked = [gantt.now, due].filter((time) => time !== null).map((time) => gantt.x(time));
    box(ink("card"), 0, 0, width, AXIS);
    box(ink("line"), 0, AXIS - 1, width, 1);
    box(ink("line"), gutter - 1, AXIS, 1, height);
    pen.textAlign = "center";
    for (const [time, label, isDay] of ticks) {
      const x = gantt.x(time);
      if (x > width - 24 || marked.some((other) => Math.abs(other - x) < (isDay ? 55 : 40))) continue;
      pen.font = `${isDay ? 600 : 400} 11px ${style.fontFamily}`;
      pen.fillStyle = ink(isDay ? "text" : "muted");
      pen.fillText(label, x, 15);
    }
    const gap = marked[1] - marked[0];
    const apart = Math.abs(gap) < 38 ? ((gap < 0 ? -38 : 38) - gap) / 2 : 0;
    if (due !== null) marker(due, ink("bad"), "due", apart);
    if (gantt.now !== null) marker(gantt.now, ink("accent"), "now", -apart);
  }

  pen.setTransform(canvas.width / width, 0, 0, canvas.height / height, 0, 0);
  pen.textBaseline = "middle";
  box(ink("card"), 0, 0, width, height);
  for (const [time] of ticks) box(ink("grid"), Math.round(gantt.x(time)), AXIS, 1, height);
  if (gantt.now !== null) box(ink("accent"), Math.round(gantt.x(gantt.now)) - 1, AXIS, 2, height);
  if (due !== null) box(ink("bad"), Math.round(gantt.x(due)) - 1, AXIS, 2, height);
  lanes.forEach(paintLane);
  paintAxis();
}

/** Give each bar a `track` of so many `tracks`: a batch or a supplier has several jobs at once. */
function stack(bars) {
  let [group, ends] = [[], []];
  const close = () => group.forEach((bar) => (bar.tracks = ends.length));
  const isClear = (bar) => (end) => end - bar.start <= 0.02 * (bar.end - bar.start);
  for (const bar of bars) {
    if (ends.every(isClear(bar))) {
      close();
      [group, ends] = [[], []];
    }
    bar.track = [...ends, -Infinity].findIndex(isClear(bar));
    ends[bar.track] = bar.end;
    group.push(bar);
  }
  close();
}

/** Shorten a name to fit. Job ids differ at their ends, so they keep their number or nothing. */
function fitted(pen, text, room, isJob) {
  const fits = (shown) => pen.measureText(shown).width <= room;
  if (fits(text)) return text;
  if (isJob) return text.match(/\d{2,}$/)?.find(fits) ?? "";
  const letters = [...text].slice(0, 40);
  while (letters.length && !fits(`${letters.join("")}…`)) letters.pop();
  return `${letters.join("")}…`;
}
