// <smoke-explorer data-spec="…">: sliders, presets and a plot. It needs smoke-solver.js.
(() => {
  "use strict";

  /** An element. Children are nodes or strings, so a label can never become markup. */
  function make(tag, attributes = {}, ...children) {
    const drawn = ["svg", "g", "path", "line", "text"].includes(tag);
    const node = drawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  }

  const symbol = ([head, below, after = ""]) =>
    make("span", { class: "smoke-symbol" }, make("i", {}, head), make("sub", {}, below), after);

  function short(value, figures) {
    const rounded = Number(value.toPrecision(figures));
    const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e6 || Math.abs(rounded) < 1e-4);
    return extreme ? rounded.toExponential().replace("+", "") : String(rounded);
  }

  /** Round numbers between `low` and `high`, about `count` of them. */
  function ticks(low, high, count) {
    const power = 10 ** Math.floor(Math.log10((high - low) / count));
    const step = power * [1, 2, 5, 10].find((m) => m * power * count >= high - low);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  }

  class SmokeExplorer extends HTMLElement {
    connectedCallback() {
      if (this.spec) return;
      this.spec = JSON.parse(this.dataset.spec);
      this.model = smokeSolver.prepare(this.spec);
      this.readout = make("output", { class: "smoke-readout", "aria-live": "polite" });
      this.plot = make("svg", { role: "img", "aria-label": this.spec.description });
      this.message = make("p", { class: "smoke-message", role: "status" });
      this.controls = this.spec.sliders.map((slider) => this.control(slider));
      const legend = this.spec.curves.map((curve) => {
        const swatch = make("span", { class: "smoke-swatch" });
        swatch.style.background = curve.colour;
        return make("span", {}, swatch, symbol(curve.symbol), ` ${curve.label}`);
      });
      const buttons = [...this.spec.presets, ["Reset", this.spec.values]].map(([title, values]) => {
        const button = make("button", { type: "button" }, title);
        button.addEventListener("click", () => this.choose(values));
        return button;
      });
      this.append(
        make(
          "div",
          { class: "smoke-live" },
          make("div", { class: "smoke-legend" }, ...legend, this.readout),
          make("div", { class: "smoke-plot" }, this.plot, this.message),
          make("div", { class: "smoke-sliders" }, ...this.controls.map((control) => control.row)),
          make("div", { class: "smoke-buttons" }, ...buttons),
        ),
      );
      this.choose(this.spec.values);
      new ResizeObserver(([entry]) => {
        this.width = entry.contentRect.width;
        this.draw();
      }).observe(this.plot.parentNode);
    }

    control({ name, low, high, logarithmic, label, symbol: parts }) {
      const [to, from] = logarithmic ? [Math.log10, (x) => 10 ** x] : [Number, Number];
      const spoken = `${name}${parts[2] ?? ""} ${label}`.trim();
      const range = make("input", { type: "range", min: to(low), max: to(high), step: "any", name });
      const box = make("input", { type: "text", inputmode: "decimal", size: 8 });
      range.setAttribute("aria-label", spoken);
      box.setAttribute("aria-label", `value of ${spoken}`);
      const show = () => {
        range.value = to(this.values.get(name));
        box.value = short(this.values.get(name), 7);
        range.setAttribute("aria-valuetext", box.value);
      };
      const set = (value) => {
        if (Number.isFinite(value)) this.values.set(name, Math.min(high, Math.max(low, value)));
        show();
        this.update();
      };
      range.addEventListener("input", () => set(Number(from(range.valueAsNumber).toPrecision(7))));
      box.addEventListener("change", () => set(box.value.trim() ? Number(box.value) : NaN));
      const title = make("span", { class: "smoke-name" }, symbol(parts), ` ${label}`);
      return { show, row: make("div", { class: "smoke-slider" }, title, range, box) };
    }

    choose(values) {
      this.values = new Map(Object.entries(values));
      for (const control of this.controls) control.show();
      this.update();
    }

    update() {
      try {
        this.solution = this.model.solve(this.values);
        this.message.textContent = "";
      } catch (error) {
        if (!(error instanceof smokeSolver.Unsolved)) throw error;
        this.solution = null;
        this.message.textContent = `No plot at these values: ${error.message}.`;
      }
      if (this.spec.r0) {
        this.r0 = this.model.r0(this.values);
        const value = Number.isFinite(this.r0) ? ` = ${short(this.r0, 4)}` : " is not defined here";
        this.readout.replaceChildren(symbol(["R", "0"]), value);
      }
      this.draw();
    }

    draw() {
      const { times, curves, axes } = this.spec;
      const width = Math.max(this.width ?? 640, 200);
      const height = Math.round(Math.min(320, Math.max(220, width / 2)));
      this.plot.setAttribute("viewBox", `0 0 ${width} ${height}`);
      if (!this.solution) return this.plot.replaceChildren();

      let [low, high] = [0, 0];
      for (const row of this.solution) {
        for (const { index } of curves) [low, high] = [Math.min(low, row[index]), Math.max(high, row[index])];
      }
      high = Math.min(high + 0.04 * (high - low), Number.MAX_VALUE);
      if (high - low < 1e-250) high = low + 1;
      const [left, right, top, bottom] = [62, width - 14, 8, height - 40];
      const x = (t) => left + ((right - left) * (t - times[0])) / (times.at(-1) - times[0]);
      const y = (value) => bottom - (bottom - top) * ((value - low) / (high - low));
      const text = (at, anchor, words) => make("text", { ...at, "text-anchor": anchor }, words);

      const parts = [
        text({ x: (left + right) / 2, y: height - 5 }, "middle", axes[0]),
        text({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, "middle", axes[1]),
      ];
      for (const value of ticks(low, high, 6)) {
        parts.push(make("line", { x1: left, x2: right, y1: y(value), y2: y(value) }));
        parts.push(text({ x: left - 6, y: y(value) + 4 }, "end", short(value, 4)));
      }
      for (const t of ticks(times[0], times.at(-1), width / 70)) {
        parts.push(make("line", { x1: x(t), x2: x(t), y1: top, y2: bottom }));
        parts.push(text({ x: x(t), y: bottom + 16 }, "middle", short(t, 6)));
      }
      for (const { index, colour } of curves) {
        const points = this.solution.map((row, i) => `${x(times[i]).toFixed(2)},${y(row[index]).toFixed(2)}`);
        parts.push(make("path", { d: `M${points.join("L")}`, stroke: colour }));
      }
      this.plot.replaceChildren(...parts);
    }
  }

  if (!customElements.get("smoke-explorer")) customElements.define("smoke-explorer", SmokeExplorer);
})();
