// Draws data.json once a second. Everything from the run goes in as text or as a number, never as markup.
"use strict";

const REFRESH_MS = 1000;
const STRIP_HEIGHT = 24;
const CHART_HEIGHT = 260;
const MARKS = { up: "▲", down: "▼", unobserved: "?" };
const byId = (id) => document.getElementById(id);
let latest = null;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function scale([from, to], start, end) {
  return (value) => start + ((value - from) / (to - from || 1)) * (end - start);
}

// About `count` round values in a range, each with as many places as tell it from its neighbours.
function ticks([from, to], count) {
  if (!(to - from > 1e-14)) return [];
  const power = 10 ** Math.floor(Math.log10((to - from) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (to - from) / count);
  const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step).map((v) => [v, v.toFixed(places)]);
}

function timeLabels(range, start, end, y) {
  const span = range[1] - range[0];
  const [unit, seconds] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, s]) => span >= 3 * s) ?? ["s", 1];
  const inUnit = range.map((time) => time / seconds);
  const x = scale(inUnit, start, end);
  return ticks(inUnit, Math.max(2, (end - start) / 80)).map(([value, label]) => {
    const anchor = x(value) < 20 ? "start" : x(value) > end - 20 ? "end" : "middle";
    return svg("text", { x: x(value), y, "text-anchor": anchor }, `${label} ${unit}`);
  });
}

function drawStrip(node, { edges, down, unobserved }) {
  const x = scale([edges[0], edges.at(-1)], 0, node.clientWidth);
  const paths = { up: "", down: "", unobserved: "" };
  const base = STRIP_HEIGHT - 2;
  down.forEach((share, index) => {
    const [left, right] = [x(edges[index]), x(edges[index + 1])];
    paths[unobserved[index] > 0.5 ? "unobserved" : "up"] += `M${left} ${base}H${right}`;
    if (share > 0) {
      paths.down += `M${left} ${base + 1}v${-Math.max(4, share * base)}H${Math.max(right, left + 1)}V${base + 1}z`;
    }
  });
  node.append(...Object.entries(paths).map(([state, d]) => svg("path", { class: state, d })));
}

function drawRows({ rows, rows_left_out: leftOut }) {
  const view = byId("recent").checked ? "recent" : "all";
  const strips = rows.map(({ name }) => svg("svg", { height: STRIP_HEIGHT, role: "img", "aria-label": name }));
  const axis = svg("svg", { height: 18, class: "chart axis" });
  byId("rows").replaceChildren(
    ...rows.flatMap(({ name, state }, index) => [
      html("span", { class: "name", title: name }, name),
      html("span", { class: `state ${state}` }, `${MARKS[state]} ${state}`),
      strips[index],
    ]),
    axis,
  );
  rows.forEach((row, index) => drawStrip(strips[index], row[view]));
  const { edges } = rows[0][view];
  axis.append(...timeLabels([edges[0], edges.at(-1)], 0, axis.clientWidth, 12));
  byId("left-out").textContent = leftOut ? `${leftOut} more components are not shown.` : "";
}

function drawConvergence({ times_s: times, availability, low, high, predicted, range }) {
  const chart = fill(byId("convergence"), { height: range ? CHART_HEIGHT : 30 }, []);
  if (!range) return chart.replaceChildren(svg("text", { x: 0, y: 20 }, "Waiting for the first outage."));
  const levels = ticks(range, 6);
  const left = 12 + 7 * Math.max(3, ...levels.map(([, label]) => label.length));
  const [right, bottom] = [chart.clientWidth, CHART_HEIGHT - 24];
  const x = scale([0, times.at(-1)], left, right);
  const y = (value) => scale(range, bottom, 8)(Math.min(range[1], Math.max(range[0], value)));
  const points = (values) => values.map((value, index) => `${x(times[index])},${y(value)}`);
  const level = (value, kind) => svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  chart.replaceChildren(
    ...levels.flatMap(([value, label]) => [
      level(value, "grid"),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    ...timeLabels([0, times.at(-1)], left, right, CHART_HEIGHT - 6),
    svg("polygon", { class: "band", points: [...points(high), ...points(low).reverse()].join(" ") }),
    svg("polyline", { class: "measured", points: points(availability).join(" ") }),
    ...(predicted === null ? [] : [level(predicted, "predicted")]),
  );
}

function warn(message) {
  Object.assign(byId("warning"), { textContent: message, hidden: !message });
}

function draw() {
  if (!latest) return;
  document.title = `${latest.name} · ninelab`;
  byId("name").textContent = latest.name;
  byId("status").textContent = latest.status;
  Object.assign(byId("progress"), { value: latest.progress ?? 0, hidden: latest.progress === null });
  warn(latest.warning);
  const verdict = latest.warning ? "" : latest.verdict; // no green banner beside a warning
  Object.assign(byId("answer"), { textContent: latest.answer, className: `verdict ${verdict}`, hidden: !latest.answer });
  byId("figures").replaceChildren(
    ...latest.figures.map(([label, value, detail]) =>
      html("div", {}, html("dt", {}, label), html("dd", { class: "value" }, value), html("dd", {}, detail)),
    ),
  );
  drawRows(latest);
  drawConvergence(latest.convergence);
}

async function refresh() {
  try {
    latest = await (await fetch("data.json", { signal: AbortSignal.timeout(10 * REFRESH_MS) })).json();
  } catch {
    if (latest?.ended) return;
    const rows = latest?.rows.map((row) => ({ ...row, state: "unobserved" }));
    const warning = "The run has ended or cannot be reached. These are the last figures that it gave.";
    latest &&= { ...latest, rows, status: "no answer", warning };
  }
  draw();
  setTimeout(refresh, REFRESH_MS);
}

byId("recent").addEventListener("change", draw);
addEventListener("resize", draw);
refresh();
