// Run axe, which must be in the page already, and list what it finds serious or critical.
async (options) => {
  // Contrast is most of axe's work. So text passes at once if other text with the same look has passed.
  const backdrops = new Map([[null, ""]]);
  const backdrop = (node) => {
    if (!backdrops.has(node)) {
      const { background, opacity, mixBlendMode, position } = getComputedStyle(node);
      const clear = background.startsWith("rgba(0, 0, 0, 0) none") && opacity === "1" && mixBlendMode === "normal";
      const behind = backdrop(node.parentElement);
      // What is out of the flow may lie over anything, so it is like nothing else.
      const place = ["absolute", "fixed"].includes(position) ? backdrops.size : "";
      backdrops.set(node, behind + (clear ? "" : [background, opacity, mixBlendMode]) + (place && ` at ${place};`));
    }
    return backdrops.get(node);
  };
  const look = (node) => {
    const { color, webkitTextFillColor, fontSize, fontWeight, textShadow } = getComputedStyle(node);
    const kind = [node.tagName, node.getAttribute("class"), node.getAttribute("style")];
    return [...kind, color, webkitTextFillColor, fontSize, fontWeight, textShadow, backdrop(node)].join();
  };
  const contrast = axe._audit.checks["color-contrast"];
  const [measure, passed] = [contrast.evaluate, new Set()];
  contrast.evaluate = function (node, ...rest) {
    const key = look(node);
    const result = passed.has(key) || measure.call(this, node, ...rest);
    if (result === true && axe.commons.dom.isVisibleOnScreen(node)) passed.add(key);
    return result;
  };

  const slight = axe._audit.rules.filter((rule) => ["minor", "moderate"].includes(rule.impact));
  const { violations } = await axe.run({
    ...options,
    rules: { ...Object.fromEntries(slight.map((rule) => [rule.id, { enabled: false }])), ...options.rules },
    resultTypes: ["violations"],
    // axe would fetch the style sheets again, which a page that is opened as a file may not do.
    preload: false,
  });
  contrast.evaluate = measure;
  return violations.flatMap(({ id, nodes }) =>
    nodes.slice(0, 3).map((node) => `${id}: ${node.html.slice(0, 120)} ${node.failureSummary}`));
}
