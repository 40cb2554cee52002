// The palette, the tools and the panel, built from the server's description of them.

import { byId, html, note, offer } from "./dom.js";

/** @typedef {(action: Action) => void} Act */

const panel = byId("panel");
/** Which sections the user has opened or closed, by title. */
const unfolded = new Map();
/** What each holder was last built from. Building it again in the middle of a click would lose the click. */
const built = new Map();
let isRebuilding = false;

/**
 * @param {HTMLElement} holder
 * @param {unknown} description
 * @param {() => Node[]} build
 */
function rebuild(holder, description, build) {
  const key = JSON.stringify(description);
  if (built.get(holder) === key) return;
  built.set(holder, key);
  const focused = holder.contains(document.activeElement) ? document.activeElement : null;
  isRebuilding = true;
  holder.replaceChildren(...build());
  isRebuilding = false;
  const name = focused?.getAttribute("name");
  const heir = [...holder.querySelectorAll("[name]")].find((each) => each.getAttribute("name") === name);
  if (heir instanceof HTMLElement) heir.focus();
  if (heir instanceof HTMLInputElement && focused instanceof HTMLInputElement && heir.type === "text") {
    if (focused.value !== focused.dataset.sent) heir.value = focused.value; // It is still being typed.
    heir.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}

/**
 * @param {Button} button
 * @param {Act} act
 */
function buttonOf({ label, action, hint, detail }, act) {
  const onclick = () => action && act(action);
  const properties = {
    type: /** @type {const} */ ("button"),
    name: label,
    title: hint,
    disabled: !action,
    onclick,
  };
  return html("button", properties, label, ...(detail ? [html("span", { className: "note" }, detail)] : []));
}

/**
 * What is typed, or chosen with the arrow keys, is sent with Enter or when the field is left.
 * @param {Field} field
 * @param {string} name
 * @param {Act} act
 */
function inputOf({ value, options }, name, act) {
  if (typeof value === "boolean") {
    const box = html("input", { type: "checkbox", name, checked: value });
    box.onchange = () => act({ do: "fill", field: name, value: box.checked });
    return box;
  }
  const input = options
    ? offer(html("select", { name }), options, value)
    : html("input", { name, value, autocomplete: "off", spellcheck: false });
  input.dataset.sent = input.dataset.shown = input.value;
  const send = () => {
    if (isRebuilding || input.value === input.dataset.sent) return;
    input.dataset.sent = input.value;
    act({ do: "fill", field: name, value: input.value });
  };
  let isBrowsing = false;
  input.onblur = send;
  input.onchange = () => options && !isBrowsing && send();
  input.onkeydown = (event) => {
    isBrowsing = /^(Arrow|Page|Home|End)/.test(event.key);
    setTimeout(() => {
      isBrowsing = false;
    });
    if (event.key === "Escape") input.value = input.dataset.sent ?? "";
    if (event.key !== "Enter" || input.value === input.dataset.sent) return;
    event.preventDefault();
    send();
  };
  return input;
}

/**
 * @param {Section} section
 * @param {Act} act
 * @param {(node: HTMLButtonElement, button: Button) => void} [extend]
 */
function sectionOf(section, act, extend) {
  const fields = section.fields.map((field) => {
    const input = inputOf(field, [section.title, field.label].filter(Boolean).join("/"), act);
    input.onfocus = () => byId("field-hint").replaceChildren(field.hint);
    const label = html(
      "label",
      { className: "field", title: field.hint },
      html("span", {}, field.label),
      input,
    );
    label.dataset.path = field.path;
    return label;
  });
  const buttons = section.buttons.map((button) => {
    const node = buttonOf(button, act);
    extend?.(node, button);
    return node;
  });
  const parts = [
    html("div", { className: "fields" }, ...fields),
    html("div", { className: "buttons" }, ...buttons),
    note(section.note),
  ];
  if (!section.title) return html("div", {}, ...parts);
  const summary = html("summary", {}, section.title);
  const details = html(
    "details",
    { open: unfolded.get(section.title) ?? !section.is_folded },
    summary,
    ...parts,
  );
  summary.onclick = () => unfolded.set(section.title, !details.open);
  return details;
}

/**
 * @param {Section[]} sections
 * @param {Act} act
 * @param {(press: PointerEvent, button: Button) => void} drag
 */
export function showPalette(sections, act, drag) {
  const draggable = (/** @type {HTMLButtonElement} */ node, /** @type {Button} */ button) => {
    node.onpointerdown = (press) => drag(press, button);
  };
  rebuild(byId("palette"), sections, () => sections.map((section) => sectionOf(section, act, draggable)));
}

/**
 * @param {Button[]} tools
 * @param {Act} act
 */
export function showTools(tools, act) {
  rebuild(byId("tools"), tools, () => tools.map((tool) => buttonOf(tool, act)));
}

/**
 * @param {Panel} shown
 * @param {unknown} owner What the panel is of. Its fields act on that, whatever is selected by then.
 * @param {Act} act
 */
export function showPanel(shown, owner, act) {
  rebuild(panel, [shown, owner], () => [
    html("h2", {}, shown.title, html("span", { className: "note" }, shown.kind)),
    ...shown.sections.map((section) => sectionOf(section, act)),
    html("p", { id: "field-hint", className: "note" }),
  ]);
}

/**
 * Put a message under the field that it is about, and say whether there is one.
 * Without a `name`, that is the field whose path the message starts with, or else the first within its path.
 * @param {string} cause
 * @param {string} [name]
 */
export function showAtField(cause, name) {
  for (const old of panel.querySelectorAll(".error")) old.remove();
  for (const old of /** @type {NodeListOf<HTMLInputElement>} */ (panel.querySelectorAll("[aria-invalid]"))) {
    old.removeAttribute("aria-invalid");
    const { sent, shown } = old.dataset; // A value that was refused goes with its message.
    if (shown !== undefined && old.name !== name && old.value === sent) old.value = old.dataset.sent = shown;
  }
  const fields = /** @type {HTMLElement[]} */ ([...panel.querySelectorAll(".field")]);
  const path = cause.slice(0, Math.max(0, cause.indexOf(": ")));
  const isWithin = (inner = "", outer = "") =>
    outer && (inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`));
  const field = name
    ? fields.find((each) => each.lastElementChild?.getAttribute("name") === name)
    : (fields.findLast((each) => isWithin(path, each.dataset.path)) ??
      fields.find((each) => isWithin(each.dataset.path, path)));
  if (!field) return false;
  field.lastElementChild?.setAttribute("aria-invalid", "true");
  const message = name || !path ? cause : cause.slice(path.length + 2);
  field.append(html("span", { className: "error", role: "alert" }, message));
  field.closest("details")?.setAttribute("open", "");
  return true;
}

/** Send what is being typed in the panel, as if its field had been left. */
export function commitField() {
  if (panel.contains(document.activeElement)) document.activeElement?.dispatchEvent(new Event("blur"));
}

panel.addEventListener("focusout", () => document.getElementById("field-hint")?.replaceChildren());
