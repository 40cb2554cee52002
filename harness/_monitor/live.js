// Draws data.json once a second. Everything from the run goes in as text or as a number, never as markup.

/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {{ edges: number[], down: number[], unobserved: number[] }} Strip */
/** @typedef {{ name: string, state: "up" | "down" | "unobserved", all: Strip, recent: Strip }} Row */
/**
 * @typedef {Record<"times_s" | "availability" | "low" | "high", number[]>
 *   & { predicted: number | null, range: number[] | null }} Convergence
 */
/**
 * @typedef {Record<"name" | "status" | "warning" | "verdict" | "answer", string> & { ended: boolean,
 *   progress: number | null, figures: string[][], rows: Row[], rows_left_out: number,
 *   convergence: Convergence }} Run
 */

const REFRESH_MS = 1000;
const STRIP_HEIGHT = 24;
const CHART_HEIGHT = 260;
const MARKS = { up: "▲", down: "▼", unobserved: "?" };
/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {Run | null} */
let latest = null;

/**
 * @param {Element} node
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @type {(tag: string, attributes: Attributes, ...children: (Node | string)[]) => Element} */
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
/** @type {typeof html} */
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(range: number[], start: number, end: number) => (value: number) => number} */
function scale([from, to], start, end) {
  return (value) => start + ((value - from) / (to - from || 1)) * (end - start);
}

// About `count` round values in a range, each with as many places as tell it from its neighbours.
/** @type {(range: number[], count: number) => [number, string][]} */
function ticks([from, to], count) {
  if (!(to - from > 1e-14)) return [];
  const power = 10 ** Math.floor(Math.log10((to - from) / count));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= (to - from) / count) ?? 10);
  const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step).map((v) => [v, v.toFixed(places)]);
}

/** @type {(range: number[], start: number, end: number, y: number) => Element[]} */
function timeLabels(range, start, end, y) {
  const span = range[1] - range[0];
  const [unit, seconds] = Object.entries({ d: 86400, h: 3600, min: 60 }).find(([, s]) => span >= 3 * s) ?? [
    "s",
    1,
  ];
  const inUnit = range.map((time) => time / seconds);
  const x = scale(inUnit, start, end);
  return ticks(inUnit, Math.max(2, (end - start) / 80)).map(([value, label]) => {
    const anchor = x(value) < 20 ? "start" : x(value) > end - 20 ? "end" : "middle";
    return svg("text", { x: x(value), y, "text-anchor": anchor }, `${label} ${unit}`);
  });
}

/** @type {(node: Element, strip: Strip) => void} */
function drawStrip(node, { edges, down, unobserved }) {
  const x = scale([edges[0], edges[edges.length - 1]], 0, node.clientWidth);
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

/** @param {Run} run */
function drawRows({ rows, rows_left_out: leftOut }) {
  const view = byId("recent").matches(":checked") ? "recent" : "all";
  const strips = rows.map(({ name }) =>
    svg("svg", { height: STRIP_HEIGHT, role: "img", "aria-label": name }),
  );
  const axis = svg("svg", { height: 18, class: "chart axis" });
  byId("rows").replaceChildren(
    ...rows.flatMap(({ name, state }, index) => [
      html("span", { class: "name", title: name }, name),
      html("span", { class: `state ${state}` }, `${MARKS[state]} ${state}`),
      strips[index],
    ]),
    axis,
  );
  for (const [index, row] of rows.entries()) drawStrip(strips[index], row[view]);
  const { edges } = rows[0][view];
  axis.append(...timeLabels([edges[0], edges[edges.length - 1]], 0, axis.clientWidth, 12));
  byId("left-out").textContent = leftOut ? `${leftOut} more components are not shown.` : "";
}

/** @param {Convergence} convergence */
function drawConvergence({ times_s: times, availability, low, high, predicted, range }) {
  const chart = fill(byId("convergence"), { height: range ? CHART_HEIGHT : 30 }, []);
  if (!range) return chart.replaceChildren(svg("text", { x: 0, y: 20 }, "Waiting for the first outage."));
  const levels = ticks(range, 6);
  const left = 12 + 7 * Math.max(3, ...levels.map(([, label]) => label.length));
  const [right, bottom] = [chart.clientWidth, CHART_HEIGHT - 24];
  const x = scale([0, times[times.length - 1]], left, right);
  /** @param {number} value */
  const y = (value) => scale(range, bottom, 8)(Math.min(range[1], Math.max(range[0], value)));
  /** @param {number[]} values */
  const points = (values) => values.map((value, index) => `${x(times[index])},${y(value)}`);
  /** @type {(value: number, kind: string) => Element} */
  const level = (value, kind) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  chart.replaceChildren(
    ...levels.flatMap(([value, label]) => [
      level(value, "grid"),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    ...timeLabels([0, times[times.length - 1]], left, right, CHART_HEIGHT - 6),
    svg("polygon", { class: "band", points: [...points(high), ...points(low).reverse()].join(" ") }),
    svg("polyline", { class: "measured", points: points(availability).join(" ") }),
    ...(predicted === null ? [] : [level(predicted, "predicted")]),
  );
}

/** @param {string} message */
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
  Object.assign(byId("answer"), {
    textContent: latest.answer,
    className: `verdict ${verdict}`,
    hidden: !latest.answer,
  });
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
    /** @type {Row[]} */
    const rows = latest?.rows.map((row) => ({ ...row, state: "unobserved" })) ?? [];
    const warning = "The run has ended or cannot be reached. These are the last figures that it gave.";
    latest &&= { ...latest, rows, status: "no answer", warning };
  }
  draw();
  setTimeout(refresh, REFRESH_MS);
}

byId("recent").addEventListener("change", draw);
addEventListener("resize", draw);
refresh();
