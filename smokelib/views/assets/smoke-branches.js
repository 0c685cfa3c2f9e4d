// A bifurcation diagram, with a marker that remembers where the population has settled.
smokeViews.Branches = (() => {
  "use strict";

  const { plan, fill, equalities, Panel } = smokeViews;
  const [SEED, KEPT] = [1e-4, 80];

  return class extends Panel {
    constructor(explorer) {
      const { axes } = explorer.spec.branches;
      super(explorer, "branches", `Bifurcation diagram of ${axes[1].name} against ${axes[0].name}`);
      Object.assign(this, explorer.spec.branches, { trail: [], moves: 0 });
    }

    /** The next start: where the marker is, with a few infected, or it could never leave zero. */
    carried() {
      if (!this.settled) return [];
      const { compartments, infected } = this.spec;
      const state = new Map(compartments.map((name, i) => [name, Math.max(this.settled[i], 0)]));
      for (const name of this.counters) state.set(name, this.spec.values[name]);
      for (const members of this.populations) {
        const largest = members.reduce((a, b) => (state.get(a) >= state.get(b) ? a : b));
        const few = SEED * (state.get(largest) || this.top);
        for (const name of members.filter((each) => infected.includes(each) && state.get(each) < few)) {
          // They come from the largest class, so that a conserved total stays as it is.
          if (name !== largest) state.set(largest, Math.max(state.get(largest) - few + state.get(name), 0));
          state.set(name, few);
        }
      }
      return [...state];
    }

    solve() {
      const { values, solution, model } = this.explorer;
      if (!this.explorer.changes().length) [this.trail, this.moves] = [[], 0];
      else if (this.marker) this.trail[this.moves++ % KEPT] = this.marker;
      this.settled = solution && model.settle(values, solution.at(-1));
      this.marker = this.settled && [values.get(this.axes[0].name), this.settled[this.axes[1].index]];
    }

    draw() {
      const { axes, marker, top } = this;
      const kept = this.frame(this.limits, [0, top], axes);
      const kind = (stable) => (stable ? "smoke-branch" : "smoke-branch smoke-dashed");
      kept.lines ??= this.lines.map(([stable, points]) =>
        plan("path", { d: `M${this.trace(points)}`, stroke: axes[1].colour, class: kind(stable) }),
      );
      fill(this.inside, [
        ...kept.lines,
        // One path of dots is far quicker to paint than an element for each.
        plan("path", { d: this.trail.map((at) => `M${this.trace([at])}h0`).join(""), class: "smoke-trail" }),
        ...this.points.map(([, at]) => this.dot(at, 3.5, { class: "smoke-rest" })),
      ]);
      fill(this.overlay, marker ? [this.upright(marker[0]), this.dot(marker, 6, { class: "smoke-stable" })] : []);
      const special = this.points.map(([name, at]) => [`${name}: `, ...equalities([[axes[0].symbol, at[0]]])]);
      this.list([["Solid: stable. Dashed: unstable."], ...special]);
      const level = marker && (Math.abs(marker[1]) < 1e-7 * top ? 0 : marker[1]);
      this.say(...(marker ? ["It settles at ", ...equalities([[axes[1].symbol, level]]), "."] : []));
    }
  };
})();
