// Undo and redo. Each step is the whole text, with the view and the selection that went with it.

/** @typedef {{ text: string, view: ViewName | null, selected: Id | null }} Step */

const MOST_STEPS = 500;

export class History {
  /** @type {Step[]} */
  past = [];
  /** @type {Step[]} */
  future = [];

  /** @param {Step} step As it was before a change. */
  remember(step) {
    this.past = [...this.past.slice(1 - MOST_STEPS), { ...step }];
    this.future = [];
  }

  /**
   * @param {"undo" | "redo"} direction
   * @param {Step} present
   */
  move(direction, present) {
    const [from, to] = direction === "undo" ? [this.past, this.future] : [this.future, this.past];
    const step = from.pop();
    if (step) to.push({ ...present });
    return step;
  }
}
