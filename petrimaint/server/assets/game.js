// The diagram of a net, on which the token game is played.

import { ProblemBox } from "./problems.js";
import { ask, byId, latest } from "./server.js";

const PIXELS_A_POINT = 4 / 3;
// Any smaller, and the inscriptions could not be read.
const LEAST_SCALE = 0.72;

export class Game {
  #problems = new ProblemBox(byId("game-problems"));
  #turns = Promise.resolve();
  #moves = [];
  #started = false;
  #changes = {};
  #drawn = {};
  #redraw = latest((stale) => this.#draw(stale), [byId("diagram")]);

  constructor() {
    const on = (id, type, action) => byId(id).addEventListener(type, action);
    on("start", "click", () => {
      this.#play(() => ({}));
      byId("step").focus();
    });
    on("step", "click", () => this.#play((moves) => ({ moves: [...moves, null] })));
    on("back", "click", () => this.#play((moves) => ({ moves: moves.slice(0, -1) })));
    on("restart", "click", () => this.#play(() => ({ moves: [] })));
    on("page", "input", () => this.#redraw());
    on("copy", "input", () => this.#play(() => ({})));
    on("full-size", "input", () => this.#scale());
    on("bindings", "click", ({ target }) => {
      // The button means a binding of the marking on show, whatever moves are on their way.
      const moves = [...this.#moves, Number(target.dataset.move)];
      if (target.dataset.move) this.#play(() => ({ moves }));
    });
  }

  /** Follows a net that has been checked. If it differs, the game starts again. */
  show(changes) {
    this.#changes = { ...changes };
    this.#redraw();
  }

  async #draw(stale) {
    const reply = await ask("diagram", { changes: this.#changes, page: byId("page").value });
    if (stale()) return;
    if (!reply.ok) return this.#problems.show(reply.problems);
    await this.#turns;
    const isNewGame = reply.game !== this.#drawn.game;
    if (isNewGame) [this.#moves, this.#started] = [[], reply.starts_at_once];
    this.#offer("page", reply.pages.map((path) => [path || "top", path]), reply.page);
    this.#offer("copy", [["all, added up", ""], ...reply.copies.map((prefix) => [prefix.slice(0, -1), prefix])], byId("copy").value);
    if (isNewGame || reply.svg !== this.#drawn.svg) this.#place(reply.svg);
    this.#drawn = reply;
    if (this.#started) return this.#play(() => ({}));
    byId("start").hidden = false;
    byId("game-status").textContent = "This net is large, so its game may take a while to start.";
    this.#replace({ bindings: "", marking: "" });
  }

  #offer(id, choices, chosen) {
    byId(id).replaceChildren(...choices.map(([label, value]) => new Option(label, value, false, value === chosen)));
    byId(`${id}-choice`).hidden = choices.length < 2;
  }

  #place(svg) {
    const hadFocus = byId("diagram").contains(document.activeElement);
    byId("diagram").innerHTML = svg;
    this.diagram = new NetDiagram(byId("diagram").querySelector("svg"));
    this.diagram.onActivate((path, kind) => this.#activate(path, kind), (_, kind) => kind !== "place");
    this.#scale();
    if (hadFocus) byId("diagram").focus();
  }

  #scale() {
    const { style, viewBox } = this.diagram.svg;
    const width = viewBox.baseVal.width * PIXELS_A_POINT;
    style.maxWidth = `${1.2 * width}px`;
    style.minWidth = `${width * (byId("full-size").checked ? 1.2 : LEAST_SCALE)}px`;
  }

  #activate(path, kind) {
    if (kind === "transition") return this.#play(() => ({ click: path }));
    byId("page").value = path;
    this.#redraw();
  }

  /** Turns wait for each other, so that no quick click is lost. */
  #play(turn) {
    this.#started = true;
    this.#turns = this.#turns.then(async () => {
      const state = { changes: this.#changes, copy: byId("copy").value, moves: this.#moves };
      const reply = await ask("game", { ...state, ...turn(this.#moves) });
      this.#problems.show(reply.problems.map((problem) => ({ ...problem, field: null })));
      if (reply.moves) this.#showMarking(reply);
    });
    return this.#turns;
  }

  #showMarking({ moves, status, counts, enabled, fired, html }) {
    const holds = (path, kind, transition) => (kind === "subnet" ? transition?.startsWith(`${path}.`) : kind === "transition" && transition === path);
    const tokens = new Map(Object.entries(counts));
    this.#moves = moves;
    this.diagram.showCounts((path) => tokens.get(path));
    this.diagram.mark("enabled", (path, kind) => enabled.some((transition) => holds(path, kind, transition)));
    this.diagram.mark("firing", (path, kind) => holds(path, kind, fired));
    for (const { element, path, kind } of this.diagram.nodes.filter((node) => node.kind === "transition")) {
      element.setAttribute("aria-label", `${kind} ${path}, ${enabled.includes(path) ? "can fire" : "cannot fire"}`);
    }
    byId("start").hidden = true;
    byId("game-status").textContent = status;
    for (const id of ["back", "restart"]) byId(id).setAttribute("aria-disabled", !moves.length);
    this.#replace(html);
  }

  #replace({ bindings, marking }) {
    const hadFocus = byId("bindings").contains(document.activeElement);
    byId("bindings").innerHTML = bindings;
    byId("marking").innerHTML = marking;
    if (hadFocus) (byId("bindings").querySelector("button") ?? byId("back")).focus({ preventScroll: true });
  }
}
