// anywidget's entry point: a <smoke-explorer> in a notebook, with its values shared with Python.

/** Left to itself, the notebook around an explorer would spend more on a drag than the redraw does. */
function spareTheNotebook(explorer) {
  // A new number in a box moves its caret, which every cell's editor would hear of.
  explorer.addEventListener("selectionchange", (event) => event.target.matches(":focus") || event.stopPropagation());
  for (const range of explorer.querySelectorAll("input[type=range]")) {
    range.addEventListener("pointermove", (event) => event.buttons && event.stopPropagation());
    range.addEventListener("pointerdown", () => {
      // At a fixed size, the explorer is laid out without the cells.
      const { width, height } = getComputedStyle(explorer);
      explorer.style.cssText = `contain: strict; width: ${width}; height: ${height}`;
      const drag = new AbortController();
      const release = () => (drag.abort(), explorer.removeAttribute("style"));
      for (const end of ["pointerup", "pointercancel", "contextmenu"]) {
        addEventListener(end, release, { capture: true, signal: drag.signal });
      }
    });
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
    for (const end of ["change", "click", "keyup"]) explorer.addEventListener(end, send);
    model.on("change:values", () => agreed() || explorer.choose(model.get("values")));
    model.on("change:_answer", () => {
      explorer.answer = model.get("_answer");
      explorer.report();
    });
  },
};
