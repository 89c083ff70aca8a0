// What a station will look like once the unsent taps have arrived, so that work goes on with no
// network. The view may hold a tap already, so applying one twice must change nothing more.
"use strict";

function afterTaps(known, taps) {
  const station = structuredClone({ ready: [], alarms: [], ...known });
  const sharesMachine = station.is_outside || station.batch_size > 1;
  for (const { event, work: tasks, time } of taps) {
    // An undo that an earlier release left unsent names no machine.
    if ((event.machine ?? tasks?.[0]?.machine) !== station.machine) continue;
    const isNamed = (task) => (tasks ?? []).some((named) => named.order.id === task.order.id && named.step === task.step);
    const isOther = (task) => !isNamed(task);
    const put = (state, keeps) => {
      const times = (task) => (task.state === "paused" ? {} : { start: time, end: time + task.duration + (task.setup ?? 0) });
      station.work = [...station.work.filter((task) => isOther(task) && keeps(task)), ...tasks.map((task) => ({ ...task, ...times(task), state, place: "" }))];
      [station.queue, station.ready] = [station.queue.filter(isOther), station.ready.filter(isOther)];
    };
    const mayStay = (task) => station.is_outside || (sharesMachine && isBegun(task));
    const undoable = (what) => ({ what, job: event.job, step: event.step, tasks });
    switch (event.type === "undo" ? `undo ${event.what}` : event.type) {
      case "operation_started":
        put("running", mayStay);
        [station.undo, station.down] = [undoable("start"), null];
        break;
      case "operation_resumed":
      case "operation_paused":
        station.work.forEach((task) => (task.state = event.type === "operation_paused" ? "paused" : "running"));
        break;
      case "operation_progress":
        station.work.filter(isNamed).forEach((task) => (task.good = event.good ?? task.good));
        break;
      case "operation_finished":
        station.undo = undoable("finish");
      // falls through
      case "dispatch_refused":
        for (const list of ["work", "queue", "ready"]) station[list] = station[list].filter(isOther);
        break;
      case "undo start":
        station.work = station.work.filter(isOther);
        station.queue = [...tasks.filter((task) => task.title).map((task) => ({ ...task, state: "ready" })), ...station.queue.filter(isOther)];
        station.undo = null;
        break;
      case "undo finish":
        if (tasks[0].title) put("running", mayStay);
        station.undo = null;
        break;
      case "machine_down":
        set(station, { down: event.reason, work: station.is_outside ? station.work : [], undo: null });
        break;
      case "machine_up":
        station.down = null;
    }
  }
  return station;
}

const isBegun = (task) => task.state === "running" || task.state === "paused";
