// The mouse, fingers and keys on a Gantt chart.
"use strict";

function listenTo(gantt) {
  const on = (type, action) => gantt.canvas.addEventListener(type, action, { passive: false });
  const pointers = new Map();
  let dragged = false;
  on("pointerdown", (event) => {
    if (event.button !== 0) return;
    dragged = pointers.size > 0;
    pointers.set(event.pointerId, event.offsetX);
    gantt.canvas.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return gantt.hover(event);
    const [before, x] = [pointers.get(event.pointerId), event.offsetX];
    if (!dragged && Math.abs(x - before) < 6) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other === undefined) gantt.pan(before - x);
    else gantt.zoom((Math.abs(before - other) + 20) / (Math.abs(x - other) + 20), gantt.timeAt(other));
    pointers.set(event.pointerId, x);
    dragged = true;
    gantt.hover(null);
  });
  on("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || dragged) return;
    gantt.select(gantt.barAt(event.offsetX, event.offsetY));
    gantt.hover(event);
  });
  on("pointercancel", (event) => pointers.delete(event.pointerId));
  on("pointerleave", (event) => (event.pointerType === "mouse" || gantt.live) && gantt.hover(null));
  on("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) gantt.zoom(Math.exp(event.deltaY / 300), gantt.timeAt(event.offsetX));
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) gantt.pan(event.deltaX || event.deltaY);
    else return gantt.hover(null);
    event.preventDefault();
  });
  const keys = new Map([
    ["+", () => gantt.zoom(1 / 1.6)],
    ["-", () => gantt.zoom(1.6)],
    ["ArrowLeft", () => gantt.pan(-100)],
    ["ArrowRight", () => gantt.pan(100)],
    ["ArrowUp", () => gantt.move(-1, 0)],
    ["ArrowDown", () => gantt.move(1, 0)],
    ["p", () => gantt.move(0, -1)],
    ["n", () => gantt.move(0, 1)],
    ["Escape", () => gantt.select(null)],
  ]);
  on("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || !keys.has(event.key)) return;
    event.preventDefault();
    keys.get(event.key)();
  });
  gantt.scroller.addEventListener("scroll", () => gantt.redraw());
  new ResizeObserver(() => gantt.redraw()).observe(gantt.scroller);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => gantt.redraw());
}
