// The study's text, with line numbers, and the lines of the selection and of an error marked.

import { byId } from "./dom.js";

const LINE_HEIGHT = 17;

export const textArea = byId("text", HTMLTextAreaElement);
/** @type {Record<string, number | null>} */
const marked = { "selected-line": null, "error-line": null };
let numbered = 0;

function refresh() {
  const count = textArea.value.split("\n").length;
  if (count !== numbered) {
    byId("lines").textContent = Array.from({ length: count + 1 }, (_, at) => (at < count ? at + 1 : "")).join(
      "\n",
    );
    numbered = count;
  }
  byId("lines").style.translate = `0 ${-textArea.scrollTop}px`;
  for (const [id, line] of Object.entries(marked)) {
    byId(id).hidden = !line;
    byId(id).style.translate = `0 ${((line ?? 1) - 1) * LINE_HEIGHT - textArea.scrollTop}px`;
  }
}

/**
 * Only what differs is replaced, so the caret and the scrolling stay.
 * @param {string} text
 */
export function showText(text) {
  const old = textArea.value;
  let [start, fromEnd] = [0, 0];
  const most = Math.min(old.length, text.length);
  while (start < most && old[start] === text[start]) start++;
  while (start + fromEnd < most && old.at(-1 - fromEnd) === text.at(-1 - fromEnd)) fromEnd++;
  if (old !== text)
    textArea.setRangeText(text.slice(start, text.length - fromEnd), start, old.length - fromEnd);
  refresh();
}

/**
 * Mark a line, and scroll to it unless the user is typing.
 * @param {"selected-line" | "error-line"} id
 * @param {number | null} line
 */
export function markLine(id, line = null) {
  const top = ((line ?? 1) - 1) * LINE_HEIGHT;
  const isShown =
    top >= textArea.scrollTop && top + 2 * LINE_HEIGHT <= textArea.scrollTop + textArea.clientHeight;
  if (line && line !== marked[id] && !isShown && document.activeElement !== textArea) {
    textArea.scrollTop = top - textArea.clientHeight / 3;
  }
  marked[id] = line;
  refresh();
}

textArea.addEventListener("scroll", refresh);
textArea.addEventListener("input", refresh);
