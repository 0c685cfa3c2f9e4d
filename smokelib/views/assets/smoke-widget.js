// anywidget's entry point: a <smoke-explorer> in a notebook, with its values shared with Python.

/** Mark JupyterLab's cells as seen or unseen, for the stylesheet. Gives a function that undoes it. */
function setCellsAside(explorer) {
  // JupyterLab gives a cell this style, and a size to keep, only if it may go undrawn.
  const siblings = [...(explorer.closest(".jp-Cell")?.parentElement.children ?? [])];
  const cells = siblings.filter((cell) => cell.style.contentVisibility === "auto");
  const seen = cells.map((cell) => cell.getBoundingClientRect()).map((box) => box.bottom > 0 && box.top < innerHeight);
  cells.forEach((cell, i) => cell.setAttribute("data-smoke-aside", seen[i] ? "seen" : "unseen"));
  return () => cells.forEach((cell) => cell.removeAttribute("data-smoke-aside"));
}

/** Keep the notebook out of the frames while a slider is held: until one of `ends`, or until the view moves. */
function hold(explorer, ends) {
  if (explorer.held) return;
  // At a fixed size, the explorer is laid out without the cells.
  const { width, height } = getComputedStyle(explorer);
  const restore = setCellsAside(explorer);
  explorer.style.cssText = `contain: strict; width: ${width}; height: ${height}`;
  explorer.held = new AbortController();
  function release() {
    explorer.held.abort();
    explorer.held = null;
    explorer.removeAttribute("style");
    restore();
  }
  const options = { capture: true, signal: explorer.held.signal };
  for (const end of [...ends, "resize"]) addEventListener(end, release, options);
  addEventListener("scroll", ({ target }) => target.contains(explorer) && release(), options);
}

/** Left to itself, the notebook around an explorer would spend more on a drag than the redraw does. */
function spareTheNotebook(explorer) {
  // A new number in a box moves its caret, which every cell's editor would hear of.
  explorer.addEventListener("selectionchange", (event) => event.target.matches(":focus") || event.stopPropagation());
  for (const range of explorer.querySelectorAll("input[type=range]")) {
    range.addEventListener("pointermove", (event) => event.buttons && event.stopPropagation());
    range.addEventListener("pointerdown", () => hold(explorer, ["pointerup", "pointercancel", "contextmenu"]));
    range.addEventListener("keydown", (event) => event.repeat && hold(explorer, ["keyup", "focusout"]));
  }
}

export default {
  render({ model, el }) {
    const explorer = document.createElement("smoke-explorer");
    explorer.dataset.spec = model.get("_spec");
    explorer.answer = model.get("_answer");
    explorer.build();
    explorer.choose(model.get("values"));
    // JupyterLab would otherwise take the arrow keys and Enter for moving between cells.
    for (const control of explorer.querySelectorAll("input, button, [tabindex]")) {
      control.dataset.lmSuppressShortcuts = "true";
    }
    spareTheNotebook(explorer);
    el.append(explorer);

    const agreed = () => [...explorer.values].every(([name, value]) => model.get("values")[name] === value);
    let timer;
    const send = () => {
      clearTimeout(timer);
      if (agreed()) return;
      model.set("values", Object.fromEntries(explorer.values));
      model.save_changes();
    };
    // A message costs JupyterLab several frames, so it waits for the hand to rest.
    explorer.addEventListener("smoke-change", () => {
      clearTimeout(timer);
      timer = setTimeout(send, 200);
    });
    for (const end of ["change", "click", "keyup"]) explorer.addEventListener(end, () => explorer.held || send());
    model.on("change:values", () => agreed() || explorer.choose(model.get("values")));
    model.on("change:_answer", () => {
      explorer.answer = model.get("_answer");
      explorer.report();
    });
  },
};
