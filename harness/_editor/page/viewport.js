// Panning and zooming. The drawing is kept in view until the user moves it.

import { byId } from "./dom.js";

const MARGIN = 24;
const [LEAST_SCALE, MOST_SCALE, MOST_FITTED] = [0.03, 4, 1.15];
const LEAST_READABLE = 0.6;

export const canvas = byId("canvas", SVGSVGElement);
let [x, y, scale] = [0, 0, 1];
/** @type {Box} */
let box = [0, 0, 1, 1];
let startX = 0;
let isFitted = true;
/** Until the user asks for all of it, a large drawing is shown in part, at a size that can be read. */
let leastFitted = LEAST_READABLE;

function isInView() {
  const [left, top, width, height] = box.map((length) => length * scale);
  return (
    left + x >= -MARGIN &&
    top + y >= -MARGIN &&
    left + x + width <= canvas.clientWidth + MARGIN &&
    top + y + height <= canvas.clientHeight + MARGIN
  );
}

function apply() {
  byId("beyond").hidden = isInView();
  byId("viewport").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

function fit() {
  const [left, top, width, height] = box;
  const [across, down] = [canvas.clientWidth, canvas.clientHeight];
  scale = Math.max(
    leastFitted,
    Math.min(MOST_FITTED, (across - MARGIN) / width, (down - 2 * MARGIN) / height),
  );
  [x, y] = [across / 2 - scale * (left + width / 2), down / 2 - scale * (top + height / 2)];
  isFitted = true;
  if (scale * width > across) {
    const [least, most] = [across - MARGIN - scale * (left + width), MARGIN - scale * left];
    x = Math.min(most, Math.max(least, across / 2 - scale * startX));
  }
  if (scale * height > down) y = MARGIN - scale * top;
  apply();
}

/**
 * A drawing with positions stays where it is, so that a node remains where it was dropped.
 * @param {Drawing} drawing
 * @param {boolean} isAnotherView
 */
export function frame(drawing, isAnotherView) {
  [box, startX] = [drawing.box, drawing.start_x ?? drawing.box[0]];
  if (isAnotherView) leastFitted = LEAST_READABLE;
  if (isAnotherView || (isFitted && !(drawing.is_pinned && isInView()))) fit();
  else apply();
}

export const drawingBox = () => box;

/**
 * @param {number} across
 * @param {number} down
 */
export function pan(across, down) {
  [x, y, isFitted] = [x + across, y + down, false];
  apply();
}

/**
 * @param {number} factor
 * @param {Point} about In the canvas, from its corner.
 */
export function zoom(factor, about = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  const ratio = Math.min(MOST_SCALE, Math.max(LEAST_SCALE, scale * factor)) / scale;
  scale *= ratio;
  pan((about[0] - x) * (1 - ratio), (about[1] - y) * (1 - ratio));
}

/**
 * From the window's coordinates to the drawing's.
 * @param {{ clientX: number, clientY: number }} at
 * @returns {Point}
 */
export function pointAt({ clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  return [(clientX - left - x) / scale, (clientY - top - y) / scale];
}

/** @param {Element} item */
export function reveal(item) {
  const [own, room] = [item.getBoundingClientRect(), canvas.getBoundingClientRect()];
  const across = Math.max(0, room.left - own.left) + Math.min(0, room.right - own.right);
  const down = Math.max(0, room.top - own.top) + Math.min(0, room.bottom - own.bottom);
  if (across || down) pan(across + Math.sign(across) * MARGIN, down + Math.sign(down) * MARGIN);
}

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { left, top } = canvas.getBoundingClientRect();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 500)), [event.clientX - left, event.clientY - top]);
});
new ResizeObserver(() => isFitted && fit()).observe(byId("stage"));
byId("fit").addEventListener("click", () => {
  leastFitted = LEAST_SCALE;
  fit();
});
byId("zoom-in").addEventListener("click", () => zoom(1.3));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.3));
