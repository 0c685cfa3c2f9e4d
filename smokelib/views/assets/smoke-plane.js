// A phase plane with its flow, nullclines and equilibria, in which a click starts a solution.
smokeViews.Plane = (() => {
  "use strict";

  const { make, equalities, clamp, Panel } = smokeViews;
  const [ARROWS, KEPT, KEY_STEPS] = [11, 6, 50];

  return class extends Panel {
    constructor(explorer) {
      const { axes, size, rates, slopes, others } = explorer.spec.plane;
      const words = `Phase plane of ${axes[0].name} and ${axes[1].name}.`;
      super(explorer, "plane", `${words} The arrow keys move a cursor, and Enter starts a solution there.`);
      Object.assign(this, { axes, size, earlier: [], path: [] });
      this.formulas = [rates, slopes, others.map(([, tree]) => tree)].map(smokeSolver.compile);
    }

    solve() {
      const { values, solution } = this.explorer;
      const { parameters, compartments } = this.spec;
      const p = [...parameters, ...compartments].map((name) => values.get(name));
      const [rates, slopes, others] = this.formulas.map((formula) => (x, y) => formula([x, y], p, []));
      const slack = 1e-8 * (this.size[0] + this.size[1]);
      this.flow = { rates, slopes, others, possible: (x, y) => others(x, y).every((value) => value >= -slack) };
      Object.assign(this, smokeSolver.survey(this.flow, this.size));
      // Earlier solutions stay only while the equations do.
      this.earlier = this.pressed ? [...this.earlier, this.path].slice(-KEPT) : [];
      this.path = (solution ?? []).map((row) => this.axes.map(({ index }) => row[index]));
    }

    /** Short arrows that show the direction of the flow, as the text of a path. */
    arrows() {
      let d = "";
      for (let n = 0; n < ARROWS ** 2; n++) {
        const [x, y] = [n % ARROWS, Math.floor(n / ARROWS)].map((i, k) => ((i + 0.5) * this.size[k]) / ARROWS);
        const [f, g] = this.flow.rates(x, y);
        const angle = Math.atan2(this.y(g) - this.y(0), this.x(f) - this.x(0));
        if (!(f || g) || Number.isNaN(angle) || !this.flow.possible(x, y)) continue;
        const back = (length, turn) => [Math.cos, Math.sin].map((of) => (-length * of(angle + turn)).toFixed(1));
        const tip = `M${(this.x(x) + 5 * Math.cos(angle)).toFixed(1)},${(this.y(y) + 5 * Math.sin(angle)).toFixed(1)}`;
        d += `${tip}l${back(10, 0)}${tip}l${back(4, 0.5)}${tip}l${back(4, -0.5)}`;
      }
      return d;
    }

    draw() {
      const inside = this.frame([0, this.size[0]], [0, this.size[1]], this.axes);
      const line = (path, kind) => make("polyline", { points: this.trace(path), class: kind });
      inside.replaceChildren(
        make("path", { d: this.arrows(), class: "smoke-arrows" }),
        ...this.nullclines.map((segments, k) => {
          const d = segments.map((ends) => `M${this.trace(ends)}`).join("");
          return make("path", { d, stroke: this.axes[k].colour, class: "smoke-nullcline" });
        }),
        ...this.earlier.map((path) => line(path, "smoke-ghost")),
        line(this.path, "smoke-orbit"),
        ...this.path.slice(0, 1).map((start) => this.dot(start, 2.5, { class: "smoke-stable" })),
        ...this.equilibria.map(({ at, kind }) => this.dot(at, 5, { class: `smoke-${kind.split(" ")[0]} smoke-rest` })),
      );
      this.mark();
    }

    point(...at) {
      this.cursor = at.map((value, k) => Number(clamp(value, 0, this.size[k]).toPrecision(3)));
    }

    step(...ways) {
      const from = this.cursor ?? this.axes.map(({ name }) => this.explorer.values.get(name));
      this.point(...from.map((value, k) => value + (ways[k] * this.size[k]) / KEY_STEPS));
    }

    press() {
      if (!this.cursor) this.step(0, 0);
      if (!this.flow.possible(...this.cursor)) return;
      const others = this.flow.others(...this.cursor);
      this.pressed = true;
      this.explorer.set([
        ...this.axes.map(({ name }, k) => [name, this.cursor[k]]),
        ...this.spec.plane.others.map(([name], k) => [name, Math.max(others[k], 0)]),
      ]);
      this.pressed = false;
    }

    mark() {
      const place = (at) => equalities(this.axes.map(({ symbol }, k) => [symbol, at[k]]));
      const { cursor } = this;
      this.overlay.replaceChildren(...(cursor ? [this.dot(cursor, 6, { class: "smoke-ring" })] : []));
      const found = this.equilibria.flatMap(({ at, kind }) => [make("br"), `${kind}: `, ...place(at)]);
      let words = ["Click, or press Enter, to start a solution."];
      if (cursor) words = [this.flow.possible(...cursor) ? "Start at " : "Too many people: ", ...place(cursor)];
      this.say(...words, make("span", { "aria-live": "off" }, ...found));
    }
  };
})();
