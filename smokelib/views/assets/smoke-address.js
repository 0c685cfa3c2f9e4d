// An explorer's setting in the address of its page: ?explorer-2=beta:0.3,gamma:0.1#explorer-2
smokeViews.address = (() => {
  "use strict";

  /** Whether the explorer's own controls could give this value. */
  function reachable({ sliders, values, presets, compartments, plane, branches, starts }, name, value) {
    if (!Object.hasOwn(values, name) || !Number.isFinite(value) || value < 0) return false;
    if (compartments.includes(name) && (plane || branches || starts.length)) return true;
    const slider = sliders.find((each) => each.name === name);
    return slider ? slider.low <= value && value <= slider.high : presets.some(([, set]) => set[name] === value);
  }

  /** The changes that the address asks for, as pairs; none if any part of it is bad. */
  function read({ id, spec }) {
    const pairs = (new URLSearchParams(location.search).get(id) ?? "").split(",").map((entry) => {
      const [, name, digits] = entry.match(/^([^:]+):([\d.e+-]+)$/) ?? [];
      return [name, Number(digits)];
    });
    return pairs.every((pair) => reachable(spec, ...pair)) ? pairs : [];
  }

  /** Put the explorer's setting in the address bar, and give that address. */
  function write(explorer) {
    const address = new URL(location.href);
    const setting = explorer.changes().map((pair) => pair.join(":")).join(",");
    if (setting) address.searchParams.set(explorer.id, setting);
    else address.searchParams.delete(explorer.id);
    address.search = address.search.replaceAll("%3A", ":").replaceAll("%2C", ",");
    address.hash = explorer.id;
    try {
      history.replaceState(history.state, "", address);
    } catch {
      // A page in a sandboxed frame may not change its address.
    }
    return address.href;
  }

  /** Keep the address up to date. Gives a button that copies it. */
  function follow(explorer) {
    let timer;
    explorer.addEventListener("smoke-change", () => {
      clearTimeout(timer);
      timer = setTimeout(write, 250, explorer);
    });
    const button = smokeViews.make("button", { type: "button", class: "smoke-link" }, "Copy link");
    button.addEventListener("click", async () => {
      const address = write(explorer);
      try {
        await navigator.clipboard.writeText(address);
        explorer.note.textContent = "The link to this setting is copied.";
      } catch {
        explorer.note.textContent = `The link to this setting is ${address}`;
      }
    });
    return button;
  }

  return { read, follow };
})();
