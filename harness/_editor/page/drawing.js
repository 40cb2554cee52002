// The drawing on the canvas: its items, the marks that results put on them, and its export.

import { byId, html, svg } from "./dom.js";
import { drawingBox, frame } from "./viewport.js";

const MARKS = ["shade1", "shade2", "shade3", "shade4", "lit", "failed", "degraded", "enabled", "current"];

const layer = byId("drawing", SVGGElement);

/** @param {string} [selector] */
export const items = (selector = ".item") =>
  /** @type {SVGGElement[]} */ ([...layer.querySelectorAll(selector)]);

/** The item that an id was read from. @type {WeakMap<Id, SVGElement>} */
const origins = new WeakMap();
/** The keys before and after the last renaming. */
let renamed = ["", ""];

/**
 * @param {SVGElement} item
 * @returns {Id}
 */
export function idOf(item) {
  const id = JSON.parse(item.dataset.id ?? "null");
  origins.set(id, item);
  return id;
}

/**
 * An id is a place in one drawing. If that has been replaced since, this finds the same item in the new one.
 * @param {Id} id
 * @returns {Id | null}
 */
export function presentId(id) {
  const origin = origins.get(id);
  if (!origin || origin.isConnected) return id;
  const { key } = origin.dataset;
  const there = itemWith(id);
  if (there && there.dataset.key === key) return id;
  const withKey = (wanted = "") => items().filter((item) => wanted && item.dataset.key === wanted);
  const found = withKey(key).length || key !== renamed[0] ? withKey(key) : withKey(renamed[1]);
  return found.length === 1 ? idOf(found[0]) : there && key === renamed[0] ? id : null;
}

/**
 * @param {SVGElement | undefined} before
 * @param {SVGElement | undefined} after
 */
export function noteRenamed(before, after) {
  renamed = [before?.dataset.key ?? "", after?.dataset.key ?? ""];
}

/** @param {Id | null} id */
export function itemWith(id) {
  const wanted = JSON.stringify(id);
  return items().find((item) => JSON.stringify(idOf(item)) === wanted);
}

/**
 * @param {Drawing} drawing
 * @param {boolean} isAnotherView
 */
export function showDrawing(drawing, isAnotherView) {
  layer.replaceChildren(...drawing.elements.map(svg));
  frame(drawing, isAnotherView);
}

/** @param {Id | null} id */
export function showSelected(id) {
  for (const item of items(".selected")) item.classList.remove("selected");
  itemWith(id)?.classList.add("selected");
}

/**
 * @param {Record<string, string>} marks A style for each key. Those of before go.
 * @param {Record<string, string>} tokens
 */
export function showMarks(marks, tokens) {
  for (const item of items("[data-key]")) {
    const key = item.dataset.key ?? "";
    item.classList.remove(...MARKS);
    if (MARKS.includes(marks[key])) item.classList.add(marks[key]);
    if (key in tokens) item.querySelector(".tokens")?.replaceChildren(tokens[key]);
  }
}

/** @param {string} name Of the file that is downloaded. */
export function exportDrawing(name) {
  const [left, top, width, height] = drawingBox();
  const rules = byId("drawing-style", HTMLLinkElement).sheet?.cssRules ?? [];
  const style = [...rules].map((rule) => rule.cssText).join("\n");
  const picture = svg([
    "svg",
    { viewBox: `${left} ${top} ${width} ${height}`, width, height },
    ["style", {}, style],
    ["rect", { x: left, y: top, width, height, fill: "#fff" }],
  ]);
  const copy = picture.appendChild(/** @type {SVGGElement} */ (layer.cloneNode(true)));
  for (const aid of copy.querySelectorAll(".reach, .handle, .group")) aid.remove();
  for (const item of copy.querySelectorAll(".item")) {
    for (const data of item.getAttributeNames().filter((each) => each.startsWith("data-"))) {
      item.removeAttribute(data);
    }
  }
  const file = new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });
  const link = html("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
}
