// The editor's state: the text, which is the only truth, and which part of it is shown.
// Every change goes to the server with the text and comes back with the new text, one after another.

import { commitField, showAtField, showPalette, showPanel, showTools } from "./controls.js";
import { byId, chosen, offer, splitter, tell } from "./dom.js";
import {
  exportDrawing,
  idOf,
  itemWith,
  noteRenamed,
  presentId,
  showDrawing,
  showMarks,
  showSelected,
} from "./drawing.js";
import { dragFromPalette, listen } from "./gestures.js";
import { History } from "./history.js";
import { Results } from "./results.js";
import { ask } from "./server.js";
import { markLine, showText, textArea } from "./source.js";
import { canvas, reveal } from "./viewport.js";

/** @typedef {{ name: string, text: string, revision: string }} Saved */

const TYPING_PAUSE_MS = 350;

/** @type {import("./history.js").Step} */
let now = { text: "", view: null, selected: null };
/** @type {Saved} */
let saved = { name: "", text: "", revision: "" };
let kind = "";
/** The views that led to this one. @type {ViewName[]} */
const trail = [];
/** The keys of what was clicked while playing. @type {string[]} */
let clicks = [];
/** @type {Position | null} */
let position = null;
/** The study's error. @type {Problem | null} */
let problem = null;
/** What the drawing and the results were last made from. */
const shown = { text: "", view: "", solved: "" };
let typing = 0;
let waiting = 0;
let queue = Promise.resolve();

const history = new History();
const results = new Results(mark, (found) => {
  problem = found;
  showProblem();
});
const isPlaying = () => chosen("mode") === "play";
const isGame = () => kind === "ctmc" || kind === "spn";
const isSaved = () => now.text === saved.text && Boolean(saved.revision);

/** @param {() => Promise<unknown>} task */
function enqueue(task) {
  waiting++;
  canvas.ariaBusy = "true";
  queue = queue
    .then(task)
    .catch(reportError)
    .then(() => {
      if (!--waiting && !typing) canvas.ariaBusy = "false";
      showHeader();
    });
}

function mark() {
  showMarks(position?.marks ?? results.marks(), { ...results.tokens, ...position?.texts });
}

function showProblem() {
  showAtField(problem?.cause ?? "");
  markLine("error-line", problem?.line);
}

function showHeader() {
  byId("file").textContent = saved.name;
  byId("saved").textContent = isSaved() ? "saved" : "not saved";
  document.title = `${isSaved() ? "" : "• "}${saved.name} · ninelab`;
  byId("undo", HTMLButtonElement).disabled = !history.past.length;
  byId("redo", HTMLButtonElement).disabled = !history.future.length;
  byId("back", HTMLButtonElement).disabled = !trail.length && !now.view?.join("");
}

/**
 * Apply an action, if there is one, and show the view. A refused action changes nothing.
 * @param {Action} [action]
 */
async function update(action, draw = true) {
  const [asked, item] = [{ ...now }, itemWith(now.selected)];
  const field = /** @type {string | undefined} */ (action?.field);
  textArea.readOnly = Boolean(action); // Its answer replaces the text.
  /** @type {Awaited<ReturnType<typeof ask<Edited>>>} */
  const answer = await ask("edit", { ...asked, action, draw });
  textArea.readOnly = false;
  if (now.text !== asked.text) return; // It was typed over meanwhile, and will be shown anew.
  if (answer.error && action) {
    if (!(field && showAtField(answer.error.cause, field))) tell("message", answer.error.cause);
    canvas.querySelector(".dragged")?.removeAttribute("transform");
    canvas.querySelector(".dragged")?.classList.remove("dragged");
    return;
  }
  const hadProblem = Boolean(problem);
  if (answer.error) showUndrawn(answer.error.cause);
  else {
    if (answer.text !== now.text) history.remember(asked);
    if (action && !field && asked.view && `${answer.view}` !== `${asked.view}`) {
      trail.push(asked.view);
    }
    now = { text: answer.text, view: answer.view, selected: answer.selected ?? null };
    showView(answer);
    const changed = action && itemWith(now.selected);
    if (changed) reveal(changed);
    if (changed && field?.endsWith("Name")) noteRenamed(item, changed);
  }
  const solved = answer.error ? now.text : `${answer.digest} ${answer.view[0]}`;
  if (solved !== shown.solved || (hadProblem && now.text !== shown.text)) results.solve(now);
  Object.assign(shown, { text: now.text, view: `${now.view}`, solved });
  await play(clicks);
}

/** @param {string} cause */
function showUndrawn(cause) {
  tell("message", cause);
  canvas.classList.add("stale");
  showTools([], act);
  showPanel({ title: "Not drawn", kind: "", sections: [] }, null, act);
}

/** @param {Edited} answer */
function showView(answer) {
  const [isAnotherView, wasGame] = [`${answer.view}` !== shown.view, isGame()];
  kind = answer.kind;
  if ((wasGame || isGame()) && (isAnotherView || answer.text !== shown.text)) clicks = [];
  showText(answer.text);
  const views = answer.views.map(([name, what]) => [name, `${name || "System"} · ${what}`]);
  offer(byId("views", HTMLSelectElement), views, answer.view[0]);
  byId("play-label").textContent = isGame() ? "Token game" : "Fail parts";
  byId("side").hidden = kind !== "rbd" && kind !== "network";
  byId("hint").textContent = isPlaying() ? "" : answer.hint;
  results.offerTabs(!isGame());
  if (!answer.panel) {
    showUndrawn(answer.problem ?? "");
    return;
  }
  tell("message", "");
  canvas.classList.remove("stale");
  if (answer.drawing) showDrawing(answer.drawing, isAnotherView);
  showSelected(now.selected);
  const add = (/** @type {Action} */ action) => act({ ...action, side: chosen("side") });
  showPalette(answer.palette ?? [], add, (press, button) => dragFromPalette(press, button, editor));
  if (!isPlaying()) {
    const item = itemWith(now.selected);
    const owner = item ? idOf(item) : now.selected;
    showTools(answer.tools ?? [], (action) => act(action));
    showPanel(answer.panel, [answer.view, owner], (action) => act(action, owner));
  }
  markLine("selected-line", now.selected && answer.panel.line);
  if (answer.text !== shown.text) problem = null;
  showProblem();
  mark();
}

/**
 * By its turn, earlier actions may have changed the drawing that it was meant for.
 * @param {Action} action
 * @param {Id | null} [on] What it applies to, if not to what is selected by its turn.
 */
function act(action, on) {
  const meantKind = kind;
  finishTyping();
  enqueue(async () => {
    const [owner, at] = [on, /** @type {Id | undefined} */ (action.at)].map((id) => id && presentId(id));
    if (kind !== meantKind) return;
    if ((on && !owner) || (action.at && !at)) return tell("message", "The drawing had changed. Try again.");
    if (owner !== undefined) now.selected = owner;
    await update(at ? { ...action, at } : action);
  });
}

/** @param {Id | null} id */
function select(id) {
  showSelected(id);
  enqueue(() => {
    now.selected = id && presentId(id);
    return update(undefined, now.text !== shown.text);
  });
}

/**
 * Show where these clicks lead. If the last is not allowed, the position stays as it is.
 * @param {string[]} wanted
 */
async function play(wanted) {
  /** @type {Awaited<ReturnType<typeof ask<Position>>> | null} */
  const answer = isPlaying()
    ? await ask("play", { text: now.text, view: now.view, at: results.at, clicks: wanted })
    : null;
  if (answer?.error) tell("message", answer.error.cause);
  if (answer?.error && wanted !== clicks) return;
  position = answer?.error ? null : answer;
  tell("verdict", position?.verdict ?? "");
  byId("verdict").className = { true: "up", false: "down", null: "" }[`${position?.is_up ?? null}`];
  if (answer) {
    clicks = wanted;
    const moves = {
      click: (/** @type {Action} */ action) => [...clicks, String(action.key)],
      back: () => clicks.slice(0, -1),
      reset: () => [],
    };
    showTools([], act);
    const panel = position?.panel ?? { title: "Mend the error first", kind: "", sections: [] };
    showPanel(panel, null, (action) =>
      enqueue(() => play(moves[/** @type {"click"} */ (action.do)](action))),
    );
  }
  if (position) tell("message", "");
  mark();
}

/** @param {ViewName} view */
function open(view) {
  now = { ...now, view, selected: null };
  return update();
}

/** @param {"undo" | "redo"} direction */
function travel(direction) {
  commitField();
  finishTyping();
  enqueue(async () => {
    now = history.move(direction, now) ?? now;
    showText(now.text);
    await update();
  });
}

function finishTyping() {
  if (!typing) return;
  clearTimeout(typing);
  typing = 0;
  enqueue(update);
}

function save() {
  commitField();
  finishTyping();
  enqueue(async () => {
    const { text } = now;
    /** @type {Awaited<ReturnType<typeof ask<{ revision: string }>>>} */
    const answer = await ask("save", { text, revision: saved.revision });
    if (!answer.error) saved = { ...saved, text, revision: answer.revision };
    else if (!answer.conflict) tell("message", `Not saved: ${answer.error.cause}`);
    byId("conflict").hidden = !(answer.error && answer.conflict);
  });
}

/**
 * Take the file's text if it has changed on disk, unless that would drop changes that were made here.
 * @param {boolean} anyway
 */
async function load(anyway) {
  /** @type {Awaited<ReturnType<typeof ask<Saved>>>} */
  const found = await ask("study");
  if (found.error) return tell("message", found.error.cause);
  if (saved.name && !found.revision) saved.revision = ""; // It is gone, and saving makes it anew.
  const isKnown = Boolean(saved.name) && found.revision === saved.revision;
  byId("conflict").hidden = isKnown || anyway || now.text === saved.text;
  if (isKnown || !byId("conflict").hidden) return;
  if (saved.name) history.remember(now);
  [saved, now] = [found, { ...now, text: found.text }];
  showText(now.text);
  await update();
}

/** @type {import("./gestures.js").Editor} */
const editor = {
  kind: () => kind,
  isPlaying,
  selected: () => now.selected,
  select,
  act,
  play: (key) => enqueue(() => play([...clicks, key])),
};
listen(editor);

textArea.addEventListener("input", () => {
  if (!typing) history.remember(now);
  now = { ...now, text: textArea.value };
  shown.text = shown.solved = "\0"; // The results are ended here, and must start again even if the text comes back.
  results.outdate();
  canvas.ariaBusy = "true";
  clearTimeout(typing);
  typing = setTimeout(finishTyping, TYPING_PAUSE_MS);
  showHeader();
});
byId("mode").addEventListener("change", () => {
  byId("left").inert = canvas.classList.toggle("playing", isPlaying());
  enqueue(() => {
    [clicks, now.selected] = [[], null];
    return update();
  });
});
byId("views").addEventListener("change", () => {
  const name = byId("views", HTMLSelectElement).value;
  enqueue(() => {
    if (now.view) trail.push(now.view);
    return open([name, ""]);
  });
});
byId("back").onclick = () => enqueue(() => open(trail.pop() ?? ["", ""]));
byId("undo").onclick = () => travel("undo");
byId("redo").onclick = () => travel("redo");
byId("save").onclick = save;
byId("reload").onclick = () => enqueue(() => load(true));
byId("export").onclick = () => {
  exportDrawing(`${[saved.name.replace(/\.\w+$/, ""), ...(now.view ?? [])].filter(Boolean).join("-")}.svg`);
};
addEventListener("keydown", (event) => {
  const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
  const { target } = event;
  const isInField =
    target instanceof HTMLInputElement && target.type === "text" && target.value !== target.dataset.sent;
  if (key === "s") save();
  else if ((key === "z" || key === "y") && !isInField)
    travel(key === "y" || event.shiftKey ? "redo" : "undo");
  else return;
  event.preventDefault();
});
addEventListener("focus", () => enqueue(() => load(false)));
addEventListener("beforeunload", (event) => {
  if (now.text !== saved.text) event.preventDefault();
});
splitter("split-results", "results");
splitter("split-right", "right");
splitter("split-text", "panel");
enqueue(() => load(true));
