// A phase plane with its flow, nullclines and equilibria, in which a click starts a solution.
smokeViews.Plane = (() => {
  "use strict";

  const { plan, fill, pixel, equalities, clamp, Panel } = smokeViews;
  const [ARROWS, KEPT, KEY_STEPS] = [11, 6, 50];
  // For each whole degree, an arrow about its middle: the shaft, and then both barbs in one stroke.
  const HEADS = Array.from({ length: 360 }, (_, degrees) => {
    const back = (length, turn) => [Math.cos, Math.sin].map((of) => -length * of((degrees * Math.PI) / 180 + turn));
    const [shaft, left, right] = [back(10, 0), back(4, 0.5), back(4, -0.5)];
    const step = (from, to) => to.map((part, k) => pixel(part - from[k]));
    return `m${step(back(5, 0), [0, 0])}l${step([0, 0], shaft)}m${step(shaft, left)}l${step(left, [0, 0])} ${step([0, 0], right)}`;
  });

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
      const p = Float64Array.from([...parameters, ...compartments], (name) => values.get(name));
      const at = new Float64Array(2);
      // Each gives the same array every time, so its values must be used before the next call.
      const [rates, slopes, others] = this.formulas.map((formula) => {
        const out = [];
        return (x, y) => ((at[0] = x), (at[1] = y), formula(at, p, out));
      });
      const slack = 1e-8 * (this.size[0] + this.size[1]);
      this.flow = { rates, slopes, others, possible: (x, y) => others(x, y).every((value) => value >= -slack) };
      Object.assign(this, smokeSolver.survey(this.flow, this.size));
      // Earlier solutions stay only while the equations do.
      this.earlier = this.pressed ? [...this.earlier, this.path].slice(-KEPT) : [];
      this.path = solution ?? [];
    }

    /** The places of the arrows, each with the text that starts a path there. */
    lattice() {
      return Array.from({ length: ARROWS ** 2 }, (_, n) => {
        const x = (((n % ARROWS) + 0.5) * this.size[0]) / ARROWS;
        const y = ((Math.floor(n / ARROWS) + 0.5) * this.size[1]) / ARROWS;
        return { x, y, start: `M${this.trace([[x, y]])}` };
      });
    }

    /** Short arrows that show the direction of the flow, as the text of a path. */
    arrows(places) {
      const [across, up] = [this.x, this.y].map((scale, k) => (scale(this.size[k]) - scale(0)) / this.size[k]);
      let d = "";
      for (const { x, y, start } of places) {
        if (!this.flow.possible(x, y)) continue;
        const rates = this.flow.rates(x, y);
        const degrees = Math.round((Math.atan2(up * rates[1], across * rates[0]) * 180) / Math.PI);
        if ((rates[0] || rates[1]) && !Number.isNaN(degrees)) d += start + HEADS[(degrees + 360) % 360];
      }
      return d;
    }

    draw() {
      const kept = this.frame([0, this.size[0]], [0, this.size[1]], this.axes);
      const [i, j] = this.axes.map(({ index }) => index);
      const line = (path, kind) => plan("polyline", { points: this.trace(path, i, j), class: kind });
      fill(this.inside, [
        plan("path", { d: this.arrows((kept.places ??= this.lattice())), class: "smoke-arrows" }),
        ...this.nullclines.map((pieces, k) => {
          const d = pieces.map((points) => `M${this.trace(points)}`).join("");
          return plan("path", { d, stroke: this.axes[k].colour, class: "smoke-nullcline" });
        }),
        plan("g", {}, ...this.earlier.map((path) => line(path, "smoke-ghost"))),
        line(this.path, "smoke-orbit"),
        ...this.path.slice(0, 1).map((start) => this.dot([start[i], start[j]], 2.5, { class: "smoke-stable" })),
        ...this.equilibria.map(({ at, kind }) => this.dot(at, 5, { class: `smoke-${kind.split(" ")[0]} smoke-rest` })),
      ]);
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
      fill(this.overlay, cursor ? [this.dot(cursor, 6, { class: "smoke-ring" })] : []);
      this.list(this.equilibria.map(({ at, kind }) => [`${kind}: `, ...place(at)]));
      let words = ["Click, or press Enter, to start a solution."];
      if (cursor) words = [this.flow.possible(...cursor) ? "Start at " : "Too many people: ", ...place(cursor)];
      this.say(...words);
    }
  };
})();
