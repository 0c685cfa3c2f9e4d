// anywidget's entry point: a <smoke-explorer> in a notebook, with its values shared with Python.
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
    // A new number in a box moves its caret, and every cell's editor would hear of that.
    explorer.addEventListener("selectionchange", (event) => event.target.matches(":focus") || event.stopPropagation());
    el.append(explorer);

    const agreed = () => [...explorer.values].every(([name, value]) => model.get("values")[name] === value);
    let timer;
    const send = () => {
      timer = clearTimeout(timer);
      if (agreed()) return;
      model.set("values", Object.fromEntries(explorer.values));
      model.save_changes();
    };
    // A message costs JupyterLab more than a redraw does, so a drag sends few.
    const waiting = () => explorer.r0 === undefined && explorer.spec.infected.length;
    explorer.addEventListener("smoke-change", () => (timer ??= setTimeout(send, waiting() ? 200 : 1000)));
    for (const end of ["change", "click", "keyup"]) explorer.addEventListener(end, send);
    model.on("change:values", () => agreed() || explorer.choose(model.get("values")));
    model.on("change:_answer", () => {
      explorer.answer = model.get("_answer");
      explorer.report();
    });
  },
};
