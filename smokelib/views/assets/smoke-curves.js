// Compartments against time, with the starting curves as a ghost and the values under the pointer.
smokeViews.Curves = (() => {
  "use strict";

  const { plan, fill, equalities, clamp, Panel } = smokeViews;
  const [MARGIN, STEP] = [0.04, 1.1];

  return class extends Panel {
    constructor(explorer) {
      super(explorer, "curves", `${explorer.spec.description}. The arrow keys read values.`);
    }

    /** The least and greatest values that are shown, with zero between them. */
    reach(rows) {
      let [low, high] = [0, 0];
      for (const { index } of this.spec.curves) {
        for (let n = 0; n < rows.length; n++) {
          low = Math.min(low, rows[n][index]);
          high = Math.max(high, rows[n][index]);
        }
      }
      return [low, high];
    }

    get ghost() {
      return this.explorer.changes().length ? this.explorer.first : null;
    }

    /** The ends of the vertical axis. Its top moves in steps, so that a drag moves the curves and not the scale. */
    limits(rows) {
      let [low, high] = this.reach(rows);
      if (low > -1e-6 * high) low = 0;
      const old = this.ghost ? (this.ghostTop ??= this.reach(this.ghost)[1]) : 0;
      if (old > 0 && high > 0) {
        const steps = Math.ceil((Math.log(high) - Math.log(old * (1 + MARGIN / 2))) / Math.log(STEP));
        // The ghost stays in view, unless that would flatten the new curves.
        high = steps <= 0 && old < 5 * high ? old : Math.exp(Math.log(old) + steps * Math.log(STEP));
      }
      high = Math.min(high + MARGIN * (high - low), Number.MAX_VALUE);
      return [low, high - low < 1e-250 ? low + 1 : high];
    }

    draw() {
      const { times, curves, axes, field } = this.spec;
      const { ghost, explorer: { solution, model, values } } = this;
      if (solution) {
        const paths = (rows, kind) =>
          curves.map(({ index, colour }) =>
            plan("path", { d: `M${this.trace(rows, field.length - 1, index)}`, stroke: colour, class: kind }),
          );
        const kept = this.frame([times[0], times.at(-1)], this.limits(solution), axes);
        const dates = model.periods(values).slice(1);
        fill(this.inside, [
          plan("g", {}, ...dates.map(({ from }) => this.upright(from, { class: "smoke-date smoke-dashed" }))),
          plan("g", {}, ...(ghost ? (kept.ghost ??= paths(ghost, "smoke-ghost")) : [])),
          ...paths(solution, "smoke-curve"),
        ]);
      } else {
        this.key = null;
        for (const group of [this.rules, this.inside]) fill(group, []);
      }
      this.mark();
    }

    point(t) {
      const { times } = this.spec;
      this.cursor = times.reduce((best, time, i) => (Math.abs(time - t) < Math.abs(times[best] - t) ? i : best), 0);
    }

    step(dx, dy) {
      this.cursor = clamp((this.cursor ?? 0) + dx + dy, 0, this.spec.times.length - 1);
    }

    mark() {
      const { times, curves } = this.spec;
      const [t, row] = [times[this.cursor], this.explorer.solution?.[this.cursor]];
      if (!row) {
        fill(this.overlay, []);
        const ghost = this.ghost ? " Faint curves: the first setting." : "";
        return this.say(`Point, or use the arrow keys, to read values.${ghost}`);
      }
      const dots = curves.map(({ index, colour }) => this.dot([t, row[index]], 4, { fill: colour }));
      fill(this.overlay, [this.upright(t), ...dots]);
      this.say(...equalities([[["t", ""], t, 7], ...curves.map((c) => [c.symbol, row[c.index]])]));
    }
  };
})();
