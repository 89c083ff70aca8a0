// The small SVG plots of a report: confidence intervals and learning curves.
"use strict";

function svg(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.classList.add(...classes);
  node.append(...children);
  return node;
}

/** A change and its interval beside the line of no change, on a scale from `least` to `most`. */
function intervalPlot(change, tone, least, most) {
  const x = (value) => `${3 + (94 * (value - least)) / (most - least || 1)}%`;
  const marks = [svg("line.zero", { x1: x(0), x2: x(0), y1: 0, y2: 36 })];
  if (change?.low != null) marks.push(svg("line.whisker", { x1: x(change.low), x2: x(change.high), y1: 18, y2: 18 }));
  marks.push(svg("circle", { cx: x(change?.mean ?? 0), cy: 18, r: 4.5 }));
  return svg(`svg.interval.${tone}`, { height: 36, "aria-hidden": true }, ...marks);
}

function curvePlot(allPoints) {
  const points = allPoints.filter(([, cost]) => cost !== null);
  const [width, height, left, bottom] = [960, 240, 70, 200];
  const range = (values) => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return most > least ? [least, most] : [least, least + 1];
  };
  const [first, last] = range(points.map(([step]) => step));
  const [least, most] = range(points.map(([, cost]) => cost));
  const x = (step) => left + ((step - first) / (last - first)) * (width - left - 24);
  const y = (cost) => bottom - 10 - ((cost - least) / (most - least)) * (bottom - 24);
  const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);
  const best = points.reduce((a, b) => (b[1] < a[1] ? b : a), points[0]);
  return svg(
    "svg.curve",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Validation cost by training step" },
    ...roundTicks(least, most, 5).flatMap((cost) => [
      svg("line", { x1: left, x2: width - 24, y1: y(cost), y2: y(cost) }),
      label(number(cost), left - 8, y(cost) + 4, "end"),
    ]),
    ...roundTicks(first, last, 10).map((step) => label(number(step), x(step), bottom + 14, "middle")),
    label("training step", (left + width) / 2, height - 6, "middle"),
    svg("polyline", { points: points.map(([step, cost]) => `${x(step)},${y(cost)}`).join(" ") }),
    ...(best ? [svg("circle", { cx: x(best[0]), cy: y(best[1]), r: 4.5 })] : []),
  );
}
