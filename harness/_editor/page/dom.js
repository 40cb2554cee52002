// Making and finding elements. Whatever comes from a study goes in as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [_kind] What the element is, for the type checker.
 */
export function byId(id, _kind) {
  return /** @type {T} */ (/** @type {Element} */ (document.getElementById(id)));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[K]>>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function html(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/**
 * @param {Tree} tree
 * @returns {SVGElement}
 */
export function svg([tag, attributes, ...children]) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== "") node.setAttribute(name, String(value));
  }
  node.append(...children.map((child) => (typeof child === "string" ? child : svg(child))));
  return node;
}

/** @param {string} text */
export const note = (text) => html("p", { className: "note" }, text);

/**
 * Show a text in an element, or hide the element if there is none.
 * @param {string} id
 * @param {string} text
 */
export function tell(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

/**
 * Give a list its options. The `chosen` one stays chosen if it is still there.
 * @param {HTMLSelectElement} select
 * @param {string[][]} options Each a value and its label.
 * @param {string} chosen
 */
export function offer(select, options, chosen = select.value) {
  select.replaceChildren(...options.map(([value, label]) => html("option", { value }, label ?? value)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
  return select;
}

/** @param {string} name Of a group of radio buttons. */
export function chosen(name) {
  return /** @type {HTMLInputElement} */ (document.querySelector(`[name="${name}"]:checked`)).value;
}

/**
 * @param {string} name
 * @param {string} value
 */
export function choose(name, value) {
  /** @type {HTMLInputElement} */ (document.querySelector(`[name="${name}"][value="${value}"]`)).checked =
    true;
}

/**
 * Follow the pointer until it is released. A press that hardly moves is no drag.
 * @param {PointerEvent} press
 * @param {(event: PointerEvent) => void} moved
 * @param {(event: PointerEvent, wasDrag: boolean) => void} released
 */
export function follow(press, moved, released = () => {}) {
  const listening = new AbortController();
  const { signal } = listening;
  let isDrag = false;
  const move = (/** @type {PointerEvent} */ event) => {
    isDrag ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > 4;
    if (isDrag) moved(event);
  };
  const release = (/** @type {PointerEvent} */ event) => {
    listening.abort();
    released(event, isDrag);
  };
  addEventListener("pointermove", move, { signal });
  addEventListener("pointerup", release, { signal });
  addEventListener("pointercancel", release, { signal });
}

/**
 * Let a splitter set the size of the pane after it, or of the one before it.
 * @param {string} id
 * @param {string} paneId
 */
export function splitter(id, paneId) {
  const [bar, pane] = [byId(id), byId(paneId)];
  bar.addEventListener("pointerdown", (press) => {
    press.preventDefault();
    const isUpright = bar.offsetHeight > bar.offsetWidth;
    const size = isUpright ? pane.offsetWidth : pane.offsetHeight;
    const most = 0.8 * (isUpright ? innerWidth - 200 : innerHeight);
    const sign = pane === bar.nextElementSibling ? -1 : 1;
    follow(press, (event) => {
      const shift = isUpright ? event.clientX - press.clientX : event.clientY - press.clientY;
      pane.style.flexBasis = `${Math.min(most, Math.max(0, size + sign * shift))}px`;
    });
  });
}
