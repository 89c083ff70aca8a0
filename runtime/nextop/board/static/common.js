// Shared by every page. Names come from users, so they only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

/** Build an element: el("td.number", "12"). Children that are null or false are left out. */
function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  node.append(...children.filter((child) => child !== null && child !== false));
  return node;
}

function button(spec, action, ...children) {
  const node = el(spec, ...children);
  node.type = "button";
  node.addEventListener("click", action);
  return node;
}

/** Replace a node's children only if they differ, so that focus and selections survive a poll. */
function fill(node, ...children) {
  const fresh = el("div", ...children).childNodes;
  const same = (child, index) => child.isEqualNode(fresh[index]);
  if (node.childNodes.length !== fresh.length || ![...node.childNodes].every(same)) {
    node.replaceChildren(...fresh);
  }
}

/** A heading is `[text, class]` or plain text, and its class goes to the whole column. */
function table(headings, rows) {
  const columns = headings.map((heading) => (Array.isArray(heading) ? heading : [heading, "name"]));
  const cells = (tag, values) => values.map((value, i) => el(`${tag}.${columns[i][1]}`, value));
  return el(
    "table",
    el("thead", el("tr", ...cells("th", columns.map(([text]) => text)))),
    el("tbody", ...rows.map((row) => el("tr", ...cells("td", row)))),
  );
}

const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function number(value) {
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  const hours = Math.round(seconds / 3600);
  if (seconds < 90) return `${+seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (hours < 48) return `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

const lateness = (order) =>
  order?.due == null || order.finish == null ? 0 : Math.max(0, order.finish - order.due);

/** Words a chart's times: as dates in the plant's zone or, with no origin, as plain numbers. */
class Clock {
  static STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200]
    .concat([1, 2, 7, 14, 28, 91, 364].map((days) => days * 86400));

  constructor(origin, timezone) {
    this.origin = origin;
    this.timezone = timezone;
    const format = (options) => {
      try {
        return new Intl.DateTimeFormat("en-GB", { ...options, hourCycle: "h23", timeZone: timezone });
      } catch {
        return new Intl.DateTimeFormat("en-GB", { ...options, hourCycle: "h23" });
      }
    };
    this.days = format({ weekday: "short", day: "numeric", month: "short" });
    this.times = format({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
  }

  day(time) {
    return this.days.format(1000 * (this.origin + time));
  }

  time(time, withSeconds = false) {
    return this.times.format(1000 * (this.origin + time)).slice(0, withSeconds ? 8 : 5);
  }

  /** The day is left out when it is that of `near`. */
  instant(time, near = null, withSeconds = false) {
    if (this.origin === null) return number(time);
    const sameDay = near !== null && this.day(near) === this.day(time);
    return (sameDay ? "" : `${this.day(time)} `) + this.time(time, withSeconds);
  }

  span(seconds) {
    return this.origin === null ? number(seconds) : duration(seconds);
  }

  /** Return at most about `count` round instants, as [time, label, whether it begins a day]. */
  ticks(from, to, count) {
    if (this.origin === null) return roundTicks(from, to, count).map((t) => [t, t.toLocaleString("en"), false]);
    const step = Clock.STEPS.find((size) => size >= (to - from) / count) ?? (to - from) / count;
    const ticks = [];
    const sinceMidnight = (t) => this.time(t, true).split(":").reduce((sum, part) => 60 * sum + +part, 0);
    const unit = Math.min(step, 86400);
    const localOffset = sinceMidnight(from) - Math.floor(this.origin + from) + this.origin;
    for (let t = Math.ceil((from + localOffset) / step) * step - localOffset; t <= to; t += step) {
      // After a change to or from summer time, round instants lie an hour off.
      const off = sinceMidnight(t + 0.001) % unit;
      const at = t - (off > unit / 2 ? off - unit : off) + 0.001;
      const isDay = sinceMidnight(at) === 0;
      ticks.push([at, isDay ? this.day(at) : this.time(at, step < 60), isDay]);
    }
    return ticks;
  }
}

function roundTicks(from, to, count) {
  const rough = (to - from) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}
