// The results under the drawing. They are the server's words and figures; nothing is worked out here.

import { byId, choose, chosen, html, note, offer, tell } from "./dom.js";
import { messages } from "./server.js";

/** @typedef {{ text: string, view: ViewName | null }} Subject */

const QUIET_MS = 400;
const TABS = ["importance", "cuts", "sweep"];

const [measure, parameter] = ["measure", "parameter"].map((id) => byId(id, HTMLSelectElement));
const [at, values, repair] = ["at", "values", "repair"].map((id) => byId(id, HTMLInputElement));
const index = html("select", { ariaLabel: "Index of importance" });

export class Results {
  /** @type {Subject} */
  #subject = { text: "", view: null };
  /** The jobs that are running, by name. @type {Map<string, AbortController>} */
  #jobs = new Map();
  /** @type {Importance | undefined} */
  #importance;
  /** The keys of the cut set that was chosen, and of the one that is pointed at. @type {string[]} */
  #chosenCut = [];
  /** @type {string[] | null} */
  #pointedCut = null;
  /** @type {Map<string, string>} */
  #ranges = new Map();
  /** A sweep solves the model many times, so it waits until the user turns to it. */
  #isSweepWanted = false;
  /** The initial tokens of a net's places. @type {Record<string, string>} */
  tokens = {};
  /** The time that the results were asked for, if any. */
  at = "";

  /**
   * @param {() => void} marksChanged
   * @param {(problem: Problem | null) => void} checked Told whether the study has an error.
   */
  constructor(marksChanged, checked) {
    this.marksChanged = marksChanged;
    this.checked = checked;
    at.onchange = repair.onchange = byId("resume").onclick = () => this.solve(this.#subject);
    byId("cancel").onclick = () => this.#cancel(true);
    byId("tabs").onchange = () => {
      this.#showTab();
      this.#askSweep();
    };
    index.onchange = () => this.#showImportance();
    measure.onchange = values.onchange = () => this.#askSweep();
    parameter.onchange = () => {
      values.value = this.#ranges.get(parameter.value) ?? "";
      this.#askSweep();
    };
  }

  /** The styles that the chosen tab gives to the items of the drawing, by key. */
  marks() {
    const shades = this.#importance?.indices?.[index.selectedIndex]?.shades ?? {};
    const marks = {
      importance: Object.entries(shades).map(([key, shade]) => [key, `shade${shade}`]),
      cuts: (this.#pointedCut ?? this.#chosenCut).map((key) => [key, "lit"]),
    };
    return Object.fromEntries(marks[/** @type {"cuts"} */ (chosen("tab"))] ?? []);
  }

  /**
   * A chain or a net has no parts to rank, so only its sweep is offered. It always counts repair.
   * @param {boolean} hasParts
   */
  offerTabs(hasParts) {
    const labels = [...byId("tabs").querySelectorAll("label")];
    if (labels[0].hidden === hasParts) {
      choose("tab", hasParts ? "importance" : "sweep");
      this.#isSweepWanted = false;
    }
    for (const label of labels.slice(0, 2)) label.hidden = !hasParts;
    byId("with-repair").hidden = !hasParts;
    this.#showTab();
  }

  /** The text has changed, so what is shown no longer holds. */
  outdate() {
    this.#cancel(false);
    for (const pane of document.querySelectorAll(".result")) pane.classList.add("stale");
    byId("results").ariaBusy = "true";
  }

  /** @param {Subject} subject */
  async solve(subject) {
    this.outdate();
    if (subject.view?.[0] !== this.#subject.view?.[0]) clearStale();
    [this.#subject, this.at] = [{ ...subject }, at.value];
    [this.#importance, this.#chosenCut, this.#pointedCut, this.tokens] = [undefined, [], null, {}];
    byId("subject").textContent = subject.view?.[0] || "System";
    this.marksChanged();
    await this.#run("results", {}, (message) => {
      if (message.error) this.#showError(message.error);
      if (message.choices) this.#showChoices(message.choices, message.texts ?? {});
      if (message.figures) showFigures(message.figures);
      if (message.cuts) this.#showCuts(message.cuts);
      if (message.importance) {
        this.#importance = message.importance;
        this.#showImportance();
      }
    });
  }

  /**
   * @param {string} name
   * @param {object} request
   * @param {(message: Message) => void} show
   */
  async #run(name, request, show) {
    const job = new AbortController();
    this.#jobs.get(name)?.abort();
    this.#jobs.set(name, job);
    byId("results").ariaBusy = "true";
    byId("status").textContent = "solving";
    const slow = setTimeout(() => job.signal.aborted || byId("working").removeAttribute("hidden"), QUIET_MS);
    const { text, view } = this.#subject;
    const body = { text, view: view ?? ["", ""], at: this.at, repair: repair.checked || null, ...request };
    for await (const message of messages(name, body, job.signal)) {
      if (message.status) byId("status").textContent = message.status;
      show(message);
    }
    clearTimeout(slow);
    if (job.signal.aborted) return;
    this.#jobs.delete(name);
    if (!this.#jobs.size) this.#finish();
  }

  #finish() {
    byId("working").hidden = true;
    byId("results").ariaBusy = "false";
    clearStale();
  }

  /** @param {boolean} byUser */
  #cancel(byUser) {
    for (const job of this.#jobs.values()) job.abort();
    this.#jobs.clear();
    byId("working").hidden = true;
    byId("cancelled").hidden = !byUser;
    if (byUser) this.#finish();
  }

  /** @param {Problem} problem */
  #showError(problem) {
    tell("error", (problem.line ? `Line ${problem.line}: ` : "") + problem.cause);
    this.checked(problem);
  }

  /**
   * @param {Choices} choices
   * @param {Record<string, string>} tokens
   */
  #showChoices({ parameters, measures }, tokens) {
    tell("error", "");
    this.checked(null);
    this.tokens = tokens;
    this.marksChanged();
    const wasSuggested = values.value === (this.#ranges.get(parameter.value) ?? "");
    const [before, place, count] = [parameter.value, parameter.selectedIndex, this.#ranges.size];
    this.#ranges = new Map(parameters);
    offer(
      parameter,
      parameters.map(([name]) => [name]),
    );
    const wasRenamed = !this.#ranges.has(before) && this.#ranges.size === count;
    if (wasRenamed) parameter.selectedIndex = place;
    offer(measure, measures);
    if (wasSuggested || (parameter.value !== before && !wasRenamed))
      values.value = this.#ranges.get(parameter.value) ?? "";
    this.#sweep();
  }

  #showTab() {
    for (const tab of TABS) byId(tab).hidden = tab !== chosen("tab");
    this.marksChanged();
  }

  #showImportance() {
    const { indices = [], notes = [] } = this.#importance ?? {};
    offer(
      index,
      indices.map(({ label }) => [label]),
    );
    const shown = indices[index.selectedIndex];
    const rows = (shown?.rows ?? []).map(([name, value, share]) => [
      name,
      html("meter", { value: share }),
      value,
    ]);
    const hadFocus = document.activeElement === index;
    fill("importance", ...(shown ? [index, note(shown.meaning), table(rows)] : []), ...notes.map(note));
    if (hadFocus) index.focus();
    this.marksChanged();
  }

  /** @param {CutSets} cuts */
  #showCuts({ heading = "", sets = [], notes }) {
    const point = (/** @type {string[] | null} */ keys) => () => {
      this.#pointedCut = keys;
      this.marksChanged();
    };
    const buttons = sets.map(({ members, probability, keys }) => {
      const button = html(
        "button",
        { type: "button" },
        html("span", {}, members),
        html("span", {}, probability),
      );
      [button.onpointerenter, button.onpointerleave] = [point(keys), point(null)];
      button.onclick = () => {
        this.#chosenCut = keys;
        for (const each of buttons) each.ariaPressed = String(each === button);
        this.marksChanged();
      };
      return button;
    });
    fill("cuts", note(heading), ...buttons, ...notes.map(note));
    buttons[0]?.click();
  }

  #askSweep() {
    this.#isSweepWanted = true;
    this.#sweep();
  }

  #sweep() {
    if (chosen("tab") !== "sweep" || !byId("error").hidden) return;
    if (!parameter.value || !measure.value) {
      fill("plot", note("A sweep varies a parameter, or a value of a component. This study has none yet."));
      return;
    }
    if (!this.#isSweepWanted) {
      fill("plot", html("button", { type: "button", onclick: () => this.#askSweep() }, "Plot"));
      return;
    }
    byId("plot").classList.add("stale");
    const request = { parameter: parameter.value, values: values.value, measure: measure.value };
    this.#run("sweep", request, ({ error, plot, notes = [] }) => {
      if (error) fill("plot", html("p", { className: "error" }, error.cause));
      if (!plot) return;
      const alt = `${request.measure} against ${request.parameter}`;
      fill(
        "plot",
        html("img", { src: `data:image/svg+xml,${encodeURIComponent(plot)}`, alt }),
        ...notes.map(note),
      );
    });
  }
}

/**
 * @param {string} id
 * @param {...Node} nodes
 */
function fill(id, ...nodes) {
  byId(id).replaceChildren(...nodes);
  byId(id).classList.remove("stale");
}

/** What was not worked out again is removed, so that no figure of an earlier text or another model stays. */
function clearStale() {
  for (const pane of document.querySelectorAll(".result.stale")) pane.replaceChildren();
}

/** @param {(Node | string)[][]} rows */
function table(rows) {
  return html("table", {}, ...rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, cell)))));
}

/** @param {Figures} figures */
function showFigures({ headline, rows, notes }) {
  const large = headline.map(([label, value, interval]) => {
    const parts = [html("dd", { className: "value" }, value), html("dd", { className: "note" }, interval)];
    return html("div", {}, html("dt", {}, label), ...parts);
  });
  const small = rows.map(([label, value, interval]) => [label, html("span", {}, value, note(interval))]);
  fill("figures", html("dl", { className: "headline" }, ...large), table(small), ...notes.map(note));
}
