// Shared by every page. Names come from users, so they only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

const shown = (children) => children.filter((child) => child !== null && child !== undefined && child !== false);

/** Build an element: el("td.number", "12"). Children that are null or false are left out. */
function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  node.append(...shown(children));
  return node;
}

const set = Object.assign;
const button = (spec, onclick, ...children) => set(el(spec, ...children), { type: "button", onclick });
const pill = (tone, text) => el(`span.pill.${tone}`, text);
const cardHead = (title, ...tools) => el("div.card-head", el("h2", title), ...tools);

/** Change a node's children in place, so that focus and a finger on a button survive a poll.
 *  A node with another `key` is replaced: a press that began on one job never ends on another. */
function fill(node, ...children) {
  const fresh = [...el("div", ...children).childNodes];
  fresh.forEach((child, index) => {
    const old = node.childNodes[index];
    if (!old) node.append(child);
    else if (old.nodeName !== child.nodeName || old.key !== child.key) old.replaceWith(child);
    else if (old.nodeType !== Node.TEXT_NODE) update(old, child);
    else if (old.data !== child.data) old.data = child.data;
  });
  while (node.childNodes.length > fresh.length) node.lastChild.remove();
}

function update(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  fill(old, ...fresh.childNodes);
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
  return `${Math.floor(hours / 24)} d${hours % 24 ? ` ${hours % 24} h` : ""}`;
}

const lateness = (order) =>
  order?.due == null || order.finish == null ? 0 : Math.max(0, order.finish - order.due);

const dots = (...parts) => parts.filter(Boolean).join(" · ");

/** "40 × valve" */
function lotOf({ product, quantity }) {
  if (quantity == null) return product ?? "";
  return product ? `${quantity.toLocaleString("en")} × ${product}` : plural(quantity, "piece");
}

const pinWords = (pin) => `Pinned ${pin.next ? "as next on" : "to"} ${pin.machine}${pin.by ? ` by ${pin.by}` : ""}`;

/** An operation as the traveller calls it. */
const stepName = ({ title, step }) => title || `step ${step}`;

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
    this.dates = format({ year: "numeric", month: "2-digit", day: "2-digit" });
    this.times = format({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
  }

  day(time) {
    return this.days.format(1000 * (this.origin + time)).replace(",", "");
  }

  /** As 2027-03-15. */
  date(time) {
    return this.dates.format(1000 * (this.origin + time)).split("/").reverse().join("-");
  }

  /** "today", "tomorrow" or "yesterday" as seen from `now`, or else the day. */
  nearDay(time, now) {
    const days = now === null ? NaN : (Date.parse(this.date(time)) - Date.parse(this.date(now))) / 864e5;
    const year = Math.abs(days) > 180 ? ` ${this.date(time).slice(0, 4)}` : "";
    return ["yesterday", "today", "tomorrow"][days + 1] ?? this.day(time) + year;
  }

  isMidnight(time) {
    return this.date(time - 1) !== this.date(time);
  }

  /** A due date with no time ends at midnight, and is shown as the day before that. */
  due(time, now = null) {
    if (this.origin === null) return number(time);
    return this.isMidnight(time) ? this.nearDay(time - 1, now) : `${this.nearDay(time, now)} ${this.time(time)}`;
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
