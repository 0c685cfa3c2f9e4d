// What the explorer's pictures share: elements, numbers as text, axes, and the pointer and keys.
globalThis.smokeViews = (() => {
  "use strict";

  const DRAWN = ["svg", "g", "path", "line", "polyline", "circle", "rect", "text", "tspan", "clipPath"];
  // In pixels.
  const NEAR = 0.05;
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

  /** A plan for an element. Children are plans or strings, so a label can never become markup. */
  const plan = (tag, attributes = {}, ...children) => ({ tag, attributes, children });

  const blank = (tag) =>
    DRAWN.includes(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);

  /** An element that stays. Its children may also be other such elements. */
  function make(tag, attributes = {}, ...children) {
    const node = blank(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    const made = (child) => (child.tag ? make(child.tag, child.attributes, ...child.children) : child);
    node.append(...children.map(made));
    return node;
  }

  /**
   * Make an element's children match some plans, and touch only what differs. New elements would each
   * need their style and layout, and the same words would be spoken twice.
   */
  function fill(parent, plans) {
    const slots = (parent.slots ??= []);
    plans.forEach((wanted, i) => {
      let slot = slots[i];
      if (slot?.shown === wanted) return;
      if (!slot || slot.shown.tag !== wanted.tag) {
        const node = wanted.tag ? blank(wanted.tag) : new Text();
        if (slot) slot.node.replaceWith(node);
        else parent.append(node);
        slot = slots[i] = { node, shown: plan() };
      }
      const { node, shown } = slot;
      slot.shown = wanted;
      if (!wanted.tag) return void (node.data = wanted);
      for (const name in shown.attributes) if (!(name in wanted.attributes)) node.removeAttribute(name);
      for (const name in wanted.attributes) {
        if (wanted.attributes[name] !== shown.attributes[name]) node.setAttribute(name, wanted.attributes[name]);
      }
      fill(node, wanted.children);
    });
    while (slots.length > plans.length) slots.pop().node.remove();
  }

  const symbol = ([head, below, after = ""]) =>
    plan("span", { class: "smoke-symbol" }, plan("i", {}, head), plan("sub", {}, below), after);

  function short(value, figures = 4) {
    const rounded = Number(value.toPrecision(figures));
    const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e6 || Math.abs(rounded) < 1e-4);
    return extreme ? rounded.toExponential().replace("+", "") : String(rounded);
  }

  /** "S = 3, I = 4", from pairs of a symbol and a number. */
  const equalities = (pairs) =>
    pairs.flatMap(([parts, value, figures = 5], i) => [
      i ? ", " : "",
      plan("span", { class: "smoke-pair" }, symbol(parts), ` = ${short(value, figures)}`),
    ]);

  const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

  // Whole numbers turn into text several times more quickly than fractions do.
  function pixel(value) {
    const size = Math.round(100 * Math.abs(value));
    return `${value < 0 ? "-" : ""}${Math.floor(size / 100)}${size % 100 < 10 ? ".0" : "."}${size % 100}`;
  }

  /** Round numbers between `low` and `high`, about `count` of them. */
  function ticks(low, high, count) {
    const power = 10 ** Math.floor(Math.log10((high - low) / count));
    const step = power * [1, 2, 5, 10].find((m) => m * power * count >= high - low);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  }

  /** The title of an axis: words, or a quantity's symbol and meaning. */
  function title(what) {
    if (typeof what === "string") return [what];
    const below = plan("tspan", { "baseline-shift": "sub", "font-size": "80%" }, what.symbol[1]);
    return [plan("tspan", { "font-style": "italic" }, what.symbol[0]), below, what.label && `, ${what.label}`];
  }

  /**
   * A picture with a line of text under it. A subclass has `draw()`, and may have `solve()` for the
   * work that new values need, `point(x, y)` and `step(dx, dy)` to move a cursor, and `press()`.
   */
  class Panel {
    constructor(explorer, kind, description) {
      Object.assign(this, { explorer, spec: explorer.spec, width: 640, height: 320, cursor: null });
      this.id = `smoke-clip-${Math.random().toString(36).slice(2)}`;
      this.svg = make("svg", { role: "img", "aria-label": description });
      this.overlay = make("g", { class: "smoke-cursor" });
      this.rules = make("g");
      this.inside = make("g", { "clip-path": `url(#${this.id})` });
      // While what is painted keeps its bounds, Chromium need not sort the whole page into layers again.
      const sheet = () => make("rect", { width: "100%", height: "100%", fill: "transparent" });
      for (const group of [this.svg, this.inside, this.overlay]) group.append(sheet());
      this.svg.append(this.rules, this.inside, this.overlay);
      // Only a number may change, but it is spoken with its words.
      [this.spoken, this.unspoken] = [make("span", { "aria-atomic": "true" }), make("span", { "aria-live": "off" })];
      this.reading = make("p", { class: "smoke-reading" }, this.spoken, this.unspoken);
      this.plot = make("div", { class: "smoke-plot" }, this.svg);
      this.node = make("div", { class: `smoke-${kind}` }, this.plot, this.reading);
      new ResizeObserver(([{ contentRect: box }]) => {
        if (!box.width) return;
        [this.width, this.height] = [Math.max(box.width, 200), box.height];
        this.draw();
      }).observe(this.plot);
      if (this.point) this.listen();
    }

    listen() {
      const { svg } = this;
      svg.setAttribute("role", "application");
      svg.setAttribute("tabindex", 0);
      const follow = (event) => {
        const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
        if (this.from) this.point(...this.from(at));
        this.mark();
      };
      const leave = () => {
        this.cursor = null;
        this.reading.removeAttribute("aria-live");
        this.mark();
      };
      svg.addEventListener("pointermove", follow);
      svg.addEventListener("click", (event) => (follow(event), this.press?.()));
      svg.addEventListener("pointerleave", leave);
      svg.addEventListener("blur", leave);
      svg.addEventListener("focus", () => this.reading.setAttribute("aria-live", "polite"));
      svg.addEventListener("keydown", (event) => {
        if (event.altKey || event.ctrlKey || event.metaKey) return;
        const arrow = ARROWS[event.key];
        if (arrow) this.step(...arrow.map((way) => way * (event.shiftKey ? 10 : 1)));
        else if (this.press && ["Enter", " "].includes(event.key)) this.press();
        else return;
        event.preventDefault();
        event.stopPropagation();
        this.mark();
      });
    }

    /** Draw axes, and set the scales `x`, `y` and `from`. Gives a store for plans, which is emptied if they change. */
    frame([first, last], [low, high], titles) {
      const { width, height } = this;
      const key = `${[first, last, low, high, width, height]}`;
      if (key === this.key) return this.kept;
      const [left, right, top, bottom] = [62, width - 22, 8, height - 40];
      const x = (this.x = (value) => left + ((right - left) * (value - first)) / (last - first));
      const y = (this.y = (value) => bottom - (bottom - top) * ((value - low) / (high - low)));
      this.from = (at) => [
        first + ((at.x - left) / (right - left)) * (last - first),
        low + ((bottom - at.y) / (bottom - top)) * (high - low),
      ];
      this.upright = (value, more) => plan("line", { x1: x(value), x2: x(value), y1: top, y2: bottom, ...more });
      const text = (at, anchor, ...words) => plan("text", { ...at, "text-anchor": anchor }, ...words);
      const edges = { x: left - 7, y: top - 7, width: right - left + 14, height: bottom - top + 14 };
      const parts = [
        plan("clipPath", { id: this.id }, plan("rect", edges)),
        text({ x: (left + right) / 2, y: height - 6 }, "middle", ...title(titles[0])),
        text({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, "middle", ...title(titles[1])),
      ];
      const room = 30 + 8 * Math.max(3, short(last, 2).length);
      for (const value of ticks(first, last, Math.max(3, (right - left) / room))) {
        parts.push(this.upright(value), text({ x: x(value), y: bottom + 16 }, "middle", short(value, 6)));
      }
      // These come last, since their number changes.
      for (const value of ticks(low, high, 6)) {
        parts.push(plan("line", { x1: left, x2: right, y1: y(value), y2: y(value) }));
        parts.push(text({ x: left - 6, y: y(value) + 4 }, "end", short(value)));
      }
      const box = `0 0 ${width} ${height}`;
      if (this.svg.getAttribute("viewBox") !== box) this.svg.setAttribute("viewBox", box);
      fill(this.rules, parts);
      this.key = key;
      return (this.kept = {});
    }

    /**
     * Rows as the points of an SVG line, with columns `i` and `j` across and up. A point is left out if
     * the line passes within `NEAR` of it anyway.
     */
    trace(rows, i = 0, j = 1) {
      const { x, y } = this;
      let text = "";
      // From the last point written, the slopes between `low` and `high` pass near all those since.
      let [fromX, fromY, lastX, lastY, low, high] = [NaN, NaN, NaN, NaN, 0, 0];
      for (let n = 0; n < rows.length; n++) {
        const nextX = clamp(x(rows[n][i]), -1e6, 1e6);
        const nextY = clamp(y(rows[n][j]), -1e6, 1e6);
        let slope = (nextY - fromY) / (nextX - fromX);
        const onward = (nextX - lastX) * (lastX - fromX) > 0;
        if (n && !(onward && low <= slope && slope <= high)) {
          text += `${pixel(lastX)},${pixel(lastY)} `;
          fromX = lastX;
          fromY = lastY;
          low = -Infinity;
          high = Infinity;
          slope = (nextY - fromY) / (nextX - fromX);
        }
        const slack = NEAR / Math.abs(nextX - fromX);
        low = Math.max(low, slope - slack);
        high = Math.min(high, slope + slack);
        lastX = nextX;
        lastY = nextY;
      }
      return rows.length ? `${text}${pixel(lastX)},${pixel(lastY)}` : "";
    }

    /** Write the line under the picture. */
    say(...words) {
      fill(this.spoken, words);
    }

    /** Write more lines under that one. Each is a block, so only those that change are set again. */
    list(lines) {
      fill(this.unspoken, lines.map((words) => plan("span", { class: "smoke-line" }, ...words)));
    }

    dot([a, b], r, attributes = {}) {
      return plan("circle", { cx: this.x(a), cy: this.y(b), r, ...attributes });
    }
  }

  return { plan, make, fill, pixel, symbol, short, equalities, clamp, Panel };
})();
