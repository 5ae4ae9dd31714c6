// The cases that are kept on a policy's plots, and the input that is varied.

import { byId } from "./server.js";

const MOST_KEPT = 7;

export class Comparison {
  /** `changed` is called when the plots need drawing again. */
  constructor(form, saved, changed) {
    Object.assign(this, { form, changed, kept: saved?.kept ?? {} });
    this.offerInputs(saved?.vary.input);
    byId("vary-values").value = saved?.vary.values ?? "";
    this.#list();
    byId("keep").addEventListener("click", () => this.#keep());
    byId("clear").addEventListener("click", () => this.#set({}));
    for (const id of ["vary-input", "vary-values"])
      byId(id).addEventListener("input", () => changed(400));
  }

  get state() {
    return {
      kept: this.kept,
      vary: { input: byId("vary-input").value, values: byId("vary-values").value },
    };
  }

  /** Which inputs can be varied depends on the distributions that are chosen. */
  offerInputs(chosen = byId("vary-input").value) {
    const select = byId("vary-input");
    const labelled = JSON.parse(select.dataset.controls).map((name) => [
      this.form.labelOf(name),
      name,
    ]);
    const options = labelled
      .filter(([label]) => label)
      .map(([label, name]) => new Option(label, name, false, name === chosen));
    select.replaceChildren(new Option("no input", ""), ...options);
  }

  #keep() {
    if (this.form.element.querySelector("[aria-invalid]"))
      return this.form.element.querySelector("[aria-invalid]").focus();
    const last = Math.max(0, ...Object.keys(this.kept).map((name) => Number(name.split(" ")[1])));
    const kept = [...Object.entries(this.kept), [`Case ${last + 1}`, this.form.values]];
    this.#set(Object.fromEntries(kept.slice(-MOST_KEPT)));
  }

  #set(kept) {
    this.kept = kept;
    this.#list();
    byId("keep").focus({ preventScroll: true });
    this.changed();
  }

  #list() {
    const chips = Object.entries(this.kept).map(([name, values]) => {
      const chip = byId("chip").content.firstElementChild.cloneNode(true);
      const [restore, remove] = chip.querySelectorAll("button");
      chip.querySelector("b").textContent = name;
      chip.setAttribute("aria-label", name);
      restore.addEventListener("click", () => {
        this.form.values = values;
        this.changed();
      });
      remove.addEventListener("click", () =>
        this.#set(
          Object.fromEntries(Object.entries(this.kept).filter(([other]) => other !== name)),
        ),
      );
      return chip;
    });
    byId("kept").replaceChildren(...chips);
    byId("clear").hidden = !chips.length;
    byId("keep-help").hidden = Boolean(chips.length);
  }
}
