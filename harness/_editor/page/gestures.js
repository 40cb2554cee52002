// What the mouse and the keys do on the canvas: select, open, move, connect, and drop from the palette.

import { byId, follow, html } from "./dom.js";
import { idOf, items, itemWith } from "./drawing.js";
import { canvas, pan, pointAt, reveal } from "./viewport.js";

/**
 * @typedef {object} Editor
 * @property {() => string} kind Of the model that is shown.
 * @property {() => boolean} isPlaying
 * @property {() => Id | null} selected
 * @property {(id: Id | null) => void} select
 * @property {(action: Action, on?: Id | null) => void} act
 * @property {(key: string) => void} play
 */
/** @typedef {{ at?: Id, side?: string, point: Point }} Drop */

const NEAR = 36;
/** @type {Record<string, Point>} */
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const guide = byId("guide");
const isCondition = (/** @type {string} */ kind) => kind === "rbd" || kind === "fault_tree";

/**
 * @param {MouseEvent} event
 * @returns {SVGGElement | undefined}
 */
function itemUnder(event, selector = ".item") {
  return (
    document.elementFromPoint(event.clientX, event.clientY)?.closest(`#drawing ${selector}`) ?? undefined
  );
}

/** @param {MouseEvent} event */
function nodeNear({ clientX, clientY }) {
  const distances = items(".node:not(.dragged)").map((item) => {
    const { left, right, top, bottom } = item.getBoundingClientRect();
    const away = Math.hypot(
      Math.max(left - clientX, 0, clientX - right),
      Math.max(top - clientY, 0, clientY - bottom),
    );
    return { item, away };
  });
  return distances.filter(({ away }) => away < NEAR).sort((a, b) => a.away - b.away)[0]?.item;
}

/** @param {SVGGElement} [target] */
function showTarget(target, line = "") {
  for (const item of items(".target-of-drag")) item.classList.remove("target-of-drag");
  if (!line) target?.classList.add("target-of-drag");
  guide.setAttribute("d", line);
}

/**
 * Where something that is dragged would land, which is also shown.
 * @param {PointerEvent} event
 * @param {string} kind
 * @returns {Drop | null}
 */
function dropAt(event, kind) {
  showTarget();
  if (!canvas.contains(document.elementFromPoint(event.clientX, event.clientY))) return null;
  const point = pointAt(event);
  const target = isCondition(kind)
    ? (nodeNear(event) ?? itemUnder(event))
    : kind === "network" && itemUnder(event);
  if (!target) return { point };
  const { x, y, width, height } = target.getBBox();
  const [across, down] = [(point[0] - x) / width - 0.5, (point[1] - y) / height - 0.5];
  const isBeside = Math.abs(across) >= Math.abs(down);
  const line = isBeside
    ? `M${across < 0 ? x - 7 : x + width + 7} ${y}v${height}`
    : `M${x} ${down < 0 ? y - 7 : y + height + 7}h${width}`;
  showTarget(target, kind === "fault_tree" || target.matches(".edge") ? "" : line);
  const side = isBeside ? (across < 0 ? "left" : "right") : down < 0 ? "top" : "bottom";
  return { at: idOf(target), side, point };
}

/**
 * @param {PointerEvent} press On a button of the palette.
 * @param {Button} button
 * @param {Editor} editor
 */
export function dragFromPalette(press, { label, action }, editor) {
  const ghost = html("div", { className: "ghost" }, label);
  follow(
    press,
    (event) => {
      document.body.append(ghost);
      Object.assign(ghost.style, { left: `${event.clientX + 10}px`, top: `${event.clientY + 10}px` });
      dropAt(event, editor.kind());
    },
    (event, wasDrag) => {
      const drop = wasDrag && dropAt(event, editor.kind());
      ghost.remove();
      showTarget();
      if (!drop || !action) return;
      editor.act({ ...action, ...drop });
      canvas.focus();
    },
  );
}

/**
 * @param {PointerEvent} press
 * @param {SVGGElement} node
 * @param {Editor} editor
 */
function connect(press, node, editor) {
  const start = pointAt(press);
  follow(
    press,
    (event) => {
      showTarget(itemUnder(event, ".node"));
      guide.setAttribute("d", `M${start}L${pointAt(event)}`);
    },
    (event, wasDrag) => {
      const target = itemUnder(event, ".node");
      showTarget();
      if (!wasDrag) editor.select(idOf(node));
      else if (target && target !== node) editor.act({ do: "connect", at: idOf(target) }, idOf(node));
    },
  );
}

/**
 * A node of a graph goes to a point; a block or an event, beside or under another.
 * @param {PointerEvent} press
 * @param {SVGGElement} node
 * @param {Editor} editor
 */
function move(press, node, editor) {
  const [start, kind] = [pointAt(press), editor.kind()];
  const shift = (/** @type {PointerEvent} */ event) => pointAt(event).map((end, axis) => end - start[axis]);
  follow(
    press,
    (event) => {
      node.classList.add("dragged");
      node.setAttribute("transform", `translate(${shift(event)})`);
      if (isCondition(kind)) dropAt(event, kind);
    },
    (event, wasDrag) => {
      const [across, down] = shift(event);
      const point = [Number(node.dataset.x) + across, Number(node.dataset.y) + down];
      const drop = isCondition(kind) ? dropAt(event, kind) : { point };
      showTarget();
      if (wasDrag) editor.act({ do: "move", side: "", ...drop }, idOf(node));
      else editor.select(idOf(node));
    },
  );
}

/**
 * The nearest item in a direction. Groups are reached from their blocks.
 * @param {SVGGElement | undefined} from
 * @param {Point} direction
 */
function neighbour(from, [right, down]) {
  const centre = (/** @type {SVGGElement} */ item) => {
    const { x, y, width, height } = item.getBBox();
    return [x + width / 2, y + height / 2];
  };
  if (!from) return items(".node")[0];
  const [x, y] = centre(from);
  const ahead = items(".node, .edge").flatMap((item) => {
    const [dx, dy] = [centre(item)[0] - x, centre(item)[1] - y];
    const along = dx * right + dy * down;
    return along > 1 ? [{ item, cost: along + 2 * Math.abs(dx * down + dy * right) }] : [];
  });
  return ahead.sort((a, b) => a.cost - b.cost)[0]?.item;
}

/** @param {Editor} editor */
export function listen(editor) {
  const click = (/** @type {SVGGElement | undefined} */ item) => {
    if (!editor.isPlaying()) editor.select(item ? idOf(item) : null);
    else if (item?.dataset.key) editor.play(item.dataset.key);
  };

  canvas.addEventListener("pointerdown", (press) => {
    if (press.button === 2) return;
    const item = itemUnder(press);
    if (item?.matches(".node") && !editor.isPlaying() && press.button === 0) {
      (itemUnder(press, ".handle") ? connect : move)(press, item, editor);
      return;
    }
    let last = press;
    follow(
      press,
      (event) => {
        pan(event.clientX - last.clientX, event.clientY - last.clientY);
        last = event;
      },
      (_, wasDrag) => wasDrag || click(item),
    );
  });

  canvas.addEventListener("dblclick", (event) => {
    const item = itemUnder(event, ":is(.submodel, .transfer)");
    if (item) editor.act({ do: "open" }, idOf(item));
  });

  canvas.addEventListener("keydown", (event) => {
    const selected = itemWith(editor.selected());
    const next = event.key in DIRECTIONS && neighbour(selected, DIRECTIONS[event.key]);
    if (next) {
      editor.select(idOf(next));
      reveal(next);
    } else if (event.key === "Enter" && selected?.matches(".submodel, .transfer")) editor.act({ do: "open" });
    else if (event.key === " " && editor.isPlaying()) click(selected);
    else if (event.key === "Escape") editor.select(null);
    else if (["Delete", "Backspace"].includes(event.key) && !editor.isPlaying()) {
      editor.act({ do: "delete" });
    } else return;
    event.preventDefault();
  });
}
