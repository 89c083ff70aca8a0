// What a station will look like once the unsent taps have arrived, so that work goes on with no
// network. The view may hold a tap already, so applying one twice must change nothing more.
"use strict";

const isBegun = (task) => task.state === "running" || task.state === "paused";
const isAmong = (tasks) => (task) => tasks.some((other) => other.order.id === task.order.id && other.step === task.step);
const without = (list, tasks) => list.filter((task) => !isAmong(tasks)(task));

/** The pieces that came to an operation. Its order's quantity is what scrap has left of them. */
const piecesOf = (task) => (task.order.quantity ?? 1) + (task.scrap ?? 0);

function counted(task, good, scrap) {
  const quantity = task.order.quantity == null ? undefined : piecesOf(task) - scrap;
  return { ...task, good, scrap, order: { ...task.order, quantity } };
}

function afterTaps(known, taps) {
  const station = structuredClone({ ready: [], gone_on: [], alarms: [], notices: [], ...known });
  for (const tap of taps) {
    for (const { event, work } of [tap, ...(tap.more ?? [])]) {
      const type = event.type === "undo" ? `undo_${event.what}` : event.type;
      if ((event.machine ?? work?.[0]?.machine) === station.machine) EFFECTS[type]?.(station, work ?? [], event, tap.time);
      else if (work && !station.is_outside && ["operation_started", "operation_finished"].includes(type)) takeOut(station, work);
    }
  }
  return station;
}

function takeOut(station, tasks) {
  for (const list of ["work", "queue", "ready"]) station[list] = without(station[list], tasks);
}

/** What leaves the machine unfinished waits at the head of its queue, and keeps its counts. */
function shelve(station, tasks) {
  const waiting = tasks.filter((task) => task.title).map((task) => ({ ...task, state: task.stops ? "held" : "ready", start: undefined, place: "" }));
  takeOut(station, tasks);
  for (const list of ["queue", "ready"]) station[list] = [...waiting, ...station[list]];
}

/** Return the begun work that had to make way. */
function putOn(station, tasks) {
  const displaced = station.is_outside ? [] : without(station.work, tasks);
  shelve(station, displaced);
  takeOut(station, tasks);
  station.work.push(...tasks);
  return displaced.filter(isBegun);
}

function rewrite(station, tasks) {
  station.work = station.work.map((task) => tasks.find(isAmong([task])) ?? task);
}

function follows(tasks) {
  return (task) => tasks.find((done) => done.order.id === task.order.id && done.step < task.step);
}

const EFFECTS = {
  operation_started(station, tasks, { job, step }, time) {
    const fresh = (task) => ({ start: time, end: time + task.duration + (task.setup ?? 0), since: time, before: [task.good ?? 0, task.scrap ?? 0], skipped: task.skips });
    const begun = tasks.map((task) => ({ ...task, ...(!isBegun(task) && fresh(task)), state: "running", place: "", running_on: "", skips: [] }));
    const down = station.down ?? (station.undo?.job === job ? station.undo.down : null);
    set(station, { undo: { what: "start", job, step, tasks: putOn(station, begun), down }, down: null, gone_on: [], notices: [] });
  },
  operation_paused(station, tasks) {
    station.work.forEach((task) => (task.state = "paused"));
    if (tasks.length === 1 && tasks[0].order.held) shelve(station, tasks);
  },
  operation_resumed: (station) => station.work.forEach((task) => (task.state = "running")),
  operation_progress: rewrite,
  job_split: rewrite,
  operation_finished(station, tasks, { job, step, good }) {
    const isFirst = station.work.some(isAmong(tasks));
    if (isFirst) station.undo = { what: "finish", job, step, tasks };
    takeOut(station, tasks);
    const own = tasks.filter((task) => task.order.id === job);
    const later = station.queue.filter(follows(own));
    later.forEach((task) => task.order.quantity != null && (task.order.quantity = good));
    if (good === 0) takeOut(station, later);
    else shelve(station, later.filter((task) => task.step === step + 1).map((task) => ({ ...task, skips: [] })));
  },
  dispatch_refused(station, tasks, { job, hold, reason }) {
    shelve(station, tasks.map((task) => (hold && task.order.id === job ? { ...task, stops: "on hold", reason } : task)));
    station.undo = null;
  },
  undo_start(station, tasks, _, time) {
    const displaced = station.undo?.what === "start" && !without(station.work, tasks).length ? (station.undo.tasks ?? []) : [];
    shelve(station, tasks.map((task) => ({ ...counted(task, ...(task.before ?? [0, 0])), skips: task.skipped })));
    if (displaced.length) putOn(station, displaced.map((task) => ({ start: time, end: time + task.duration, ...task })));
    set(station, { down: station.undo?.down ?? station.down, undo: null });
  },
  undo_finish(station, tasks) {
    takeOut(station, [...station.work, ...station.queue, ...station.ready].filter(follows(tasks)));
    putOn(station, tasks.filter((task) => task.title));
    station.undo = null;
  },
  machine_down(station, _, { reason }) {
    if (!station.is_outside) shelve(station, station.work);
    set(station, { down: reason, undo: null });
  },
  machine_up: (station) => (station.down = null),
};
