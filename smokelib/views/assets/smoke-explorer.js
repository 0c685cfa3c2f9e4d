// <smoke-explorer data-spec="…">: sliders, presets and readouts, around one or more pictures.
(() => {
  "use strict";

  const { plan, make, fill, symbol, short, clamp, address, Curves, Plane, Branches } = smokeViews;
  const stated = (value, figures) => (Number.isFinite(value) ? ` = ${short(value, figures)}` : " is not defined here");

  /** " = 2, then 0.5 from t = 20", from pairs of a date and R0 from then on. */
  function thresholds(pairs) {
    const words = pairs.map(([, value]) => (Number.isFinite(value) ? short(value) : "undefined"));
    const later = pairs.map(([date], i) => (i && words[i] !== words[i - 1] ? `, then ${words[i]} from t = ${short(date, 6)}` : ""));
    return later.some(Boolean) ? ` = ${words[0]}${later.join("")}` : stated(pairs[0][1]);
  }

  /** The number in a text such as "0.2" or "1/80", or NaN. */
  function typed(text) {
    const [above, below = 1, ...more] = text.split("/").map((part) => (part.trim() ? Number(part) : NaN));
    return more.length ? NaN : above / below;
  }

  class SmokeExplorer extends HTMLElement {
    connectedCallback() {
      if (this.spec) return;
      this.id ||= `explorer-${[...document.querySelectorAll("smoke-explorer")].indexOf(this) + 1}`;
      this.build();
      this.choose({ ...this.spec.values, ...Object.fromEntries(address.read(this)) });
      this.buttons.append(address.follow(this));
    }

    build() {
      const spec = (this.spec = JSON.parse(this.dataset.spec));
      this.model = smokeSolver.prepare(spec);
      this.readout = make("output", { class: "smoke-readout", "aria-atomic": "true" });
      this.readout.classList.toggle("smoke-dated", spec.switchesInRates > 0 && Boolean(spec.r0 || this.answer?.values));
      this.message = make("p", { class: "smoke-message", role: "status" });
      this.note = make("p", { class: "smoke-note", role: "status" });
      this.controls = spec.sliders.map((slider) => this.control(slider));
      this.curves = new Curves(this);
      this.plane = spec.plane && new Plane(this);
      this.branches = spec.branches && new Branches(this);
      this.panels = [this.curves, this.plane, this.branches].filter(Boolean);
      this.curves.plot.append(this.message);
      const legend = spec.curves.map((curve) => {
        const swatch = make("span", { class: "smoke-swatch" });
        swatch.style.background = curve.colour;
        return make("span", {}, swatch, symbol(curve.symbol), ` ${curve.label}`);
      });
      const buttons = [...spec.presets, ["Reset", spec.values]].map(([title, values]) => {
        const button = make("button", { type: "button" }, title);
        button.addEventListener("click", () => this.choose(values));
        return button;
      });
      this.buttons = make("div", { class: "smoke-buttons" }, ...buttons);
      this.append(
        make(
          "div",
          { class: "smoke-live" },
          make("div", { class: "smoke-legend" }, ...legend, this.readout),
          make("div", { class: "smoke-panels" }, ...this.panels.map((panel) => panel.node)),
          make("div", { class: "smoke-sliders" }, ...this.controls.map((control) => control.row)),
          this.buttons,
          this.note,
        ),
      );
      this.first = this.solved(new Map(Object.entries(spec.values)));
    }

    control({ name, low, high, logarithmic, label, symbol: parts }) {
      const [to, from] = logarithmic ? [Math.log10, (x) => 10 ** x] : [Number, Number];
      const spoken = `${name}${parts[2] ?? ""} ${label}`.trim();
      const range = make("input", { type: "range", min: to(low), max: to(high), step: "any", name });
      const box = make("input", { type: "text", inputmode: "decimal", size: 8 });
      range.setAttribute("aria-label", spoken);
      box.setAttribute("aria-label", `value of ${spoken}`);
      let shown, place;
      const show = () => {
        const [value, text] = [this.values.get(name), short(this.values.get(name), 7)];
        if (value === shown && box.value === text && range.valueAsNumber === place) return;
        [shown, range.value, box.value] = [value, to(value), text];
        place = range.valueAsNumber;
        range.setAttribute("aria-valuetext", text);
      };
      const move = (value) => this.set([...(this.branches?.carried() ?? []), [name, clamp(value, low, high)]]);
      range.addEventListener("input", () => {
        const [at, value] = [range.valueAsNumber, from(range.valueAsNumber)];
        const share = (at - to(low)) / (to(high) - to(low));
        // Figures finer than a thousandth of the slider would be noise, and would not fit the box.
        const unit = 10 ** (Math.floor(Math.log10(logarithmic ? value : high - low)) - 3);
        const rounded = Number((Math.round(value / unit) * unit).toPrecision(15));
        move(share < 1e-9 ? low : share > 1 - 1e-9 ? high : rounded);
      });
      const take = () => {
        if (box.value === range.getAttribute("aria-valuetext")) return;
        const value = typed(box.value);
        if (Number.isFinite(value)) move(value);
        else show();
        if (low <= value && value <= high) return;
        this.note.replaceChildren(make("span", {}, symbol(parts)), ` takes a number from ${short(low, 7)} to ${short(high, 7)}.`);
      };
      box.addEventListener("change", take);
      // In JupyterLab, Enter does not bring a change event.
      box.addEventListener("keydown", (event) => event.key === "Enter" && take());
      const title = make("span", { class: "smoke-name" }, symbol(parts), ` ${label}`);
      return { show, row: make("div", { class: "smoke-slider" }, title, range, box) };
    }

    /** The names and values that are not as they were at first. */
    changes() {
      return [...this.values].filter(([name, value]) => value !== this.spec.values[name]);
    }

    /** Change some values, and any starts that the model works out from them. */
    set(pairs) {
      for (const [name, value] of pairs) this.values.set(name, value);
      const starts = this.model.starts(this.values);
      this.spec.starts.forEach(({ name, uses }, i) => {
        if (pairs.some(([moved]) => uses.includes(moved))) this.values.set(name, starts[i]);
      });
      this.update();
    }

    choose(values) {
      this.values = new Map(Object.entries(values));
      this.update();
    }

    solved(values) {
      this.message.textContent = "";
      try {
        return this.model.solve(values);
      } catch (error) {
        if (!(error instanceof smokeSolver.Unsolved)) throw error;
        this.message.textContent = `No plot at these values: ${error.message}.`;
        return null;
      }
    }

    update() {
      this.solution = this.solved(this.values);
      for (const control of this.controls) control.show();
      for (const panel of this.panels) {
        panel.solve?.();
        panel.draw();
      }
      this.report();
      this.dispatchEvent(new Event("smoke-change"));
    }

    /** Show the readouts. In a notebook, `answer` is Python's word on R0 where no formula holds. */
    report() {
      const { spec, values, answer } = this;
      const lines = [];
      this.note.textContent = "";
      let found = this.model.r0(values);
      const asked = !found && answer && spec.infected.length;
      if (asked && [...values].every(([name, value]) => answer.values?.[name] === value)) {
        found = [[spec.times[0], answer.r0 ?? NaN], ...(answer.later ?? [])];
        this.note.textContent = answer.note;
      }
      this.r0 = found?.[0][1];
      if (found) lines.push([symbol(["R", "0"]), thresholds(found)]);
      else if (asked || spec.r0) lines.push([symbol(["R", "0"]), asked ? " = …" : " has no formula here"]);
      this.readouts = this.model.readouts(values, this.solution?.at(-1));
      lines.push(...spec.readouts.map(([label], i) => [label, stated(this.readouts[i], 5)]));
      fill(this.readout, lines.map((line) => plan("span", {}, ...line)));
    }
  }

  if (!customElements.get("smoke-explorer")) customElements.define("smoke-explorer", SmokeExplorer);
})();
