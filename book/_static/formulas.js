// MathJax 3 never breaks a line, so this breaks any formula that is wider than its column.
"use strict";

const ROWS = "mjx-math, mjx-mrow, mjx-mtd, mjx-mstyle, mjx-texatom";

/** The places where a formula may break, each before a node. A better place has a lower cost. */
function breaksIn(row, depth = 0) {
  const is = (node, codes) => node?.matches("mjx-mo") && codes.test(node.firstChild?.className);
  const found = [];
  for (const node of row.children) {
    const before = node.previousElementSibling;
    // The brackets of a matrix are drawn for its height, so its entries must keep theirs.
    if (node.matches("mjx-mtable") && before?.matches("mjx-mo")) continue;
    if (node.matches("mjx-script, mjx-over, mjx-under, mjx-stretchy-v")) continue;
    if (before && row.matches(ROWS)) {
      const first = before.matches("mjx-mi:not(:has(mjx-c))"); // what TeX puts after &
      if (before.matches("mjx-mspace, mjx-mstyle:has(> mjx-mspace:only-child)")) {
        if (parseFloat((before.firstChild ?? before).style.width) >= 1) found.push([node, depth]);
      } else if (node.matches("mjx-mo[space='4']")) {
        if (!first) found.push([node, depth + 1]); // a relation
      } else if (node.matches("[space='3']") && is(node, /c(2B|2212|B1)\b/)) {
        if (!first) found.push([node, depth + 2]); // plus or minus
      } else if (node.matches("mjx-mo[space='3']")) {
        if (!first) found.push([node, depth + 3]); // any other operator, such as times
      } else if (is(before, /c(2C|3B)\b/)) {
        found.push([node, depth + 2]); // after a comma
      } else if (!before.matches("mjx-mo") && node.matches("mjx-mrow, mjx-mfrac, mjx-msup:has(> mjx-mrow)")) {
        found.push([node, depth + 3]); // between factors
      } else if (is(before, /c(29|5D)\b/) && is(node, /c(28|5B)\b/)) {
        found.push([node, depth + 3]);
      }
    }
    if (is(node, /c(28|5B|7B)\b/)) depth += 2;
    if (is(node, /c(29|5D|7D)\b/)) depth -= 2;
    found.push(...breaksIn(node, depth + 2 * node.matches("mjx-mfrac, mjx-msqrt")));
  }
  return found;
}

/** The block that a formula stands in. A table grows with its content, so it is passed over. */
function columnOf(formula) {
  return (formula.closest("table") ?? formula).parentElement.closest("div, p, li, dd, dt, section, article");
}

/** How much of a formula or a table its column has room for. */
function share(node) {
  const column = columnOf(node);
  const { paddingLeft, paddingRight } = getComputedStyle(column);
  const room = column.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight);
  return room / node.getBoundingClientRect().width;
}

/** Shrink the tables that nearly fit. A much wider one keeps its size, and scrolls. */
function fitTables(tables) {
  tables.forEach((table) => table.style.removeProperty("zoom"));
  for (const [table, scale] of tables.map((each) => [each, share(each)])) {
    if (scale >= 0.8 && scale < 0.999) table.style.zoom = 0.98 * scale;
  }
}

/** Allow breaks, the best kind first, until each formula fits. Shrink a little what still does not. */
function fitFormulas(formulas) {
  for (const formula of formulas) {
    formula.querySelectorAll("smoke-break").forEach((mark) => mark.remove());
    formula.style.removeProperty("font-size");
    for (const part of [formula, ...formula.querySelectorAll(".smoke-broken")]) part.classList.remove("smoke-broken");
  }
  const tooWide = (formula) => share(formula) < 0.999;
  let wide = formulas.filter(tooWide);
  const places = new Map(wide.map((formula) => [formula, breaksIn(formula)]));
  for (let allowed = 0; allowed <= 10 && wide.length; allowed++) {
    for (const [node, cost] of wide.flatMap((formula) => places.get(formula))) {
      if (Math.max(cost, 0) === allowed) {
        node.before(document.createElement("smoke-break"));
        for (let part = node.parentNode; !part.matches("mjx-container"); part = part.parentNode) {
          if (part.matches(ROWS)) part.classList.add("smoke-broken");
        }
      }
      // Once an equation must break within itself, its neighbours get lines of their own.
      if (cost === 0 && allowed === 1) node.previousElementSibling.style.display = "block";
    }
    wide = wide.filter(tooWide);
  }
  for (const [formula, scale] of wide.map((each) => [each, 0.98 * share(each)])) {
    formula.style.fontSize = `${100 * Math.max(scale, 0.7)}%`;
  }
}

/** Fit the page's formulas and tables now, and again when a column is unfolded or changes its width. */
function watchFormulas() {
  const nodes = [...document.querySelectorAll("article :is(mjx-math, table)")];
  const widths = new Map();
  const refit = () => {
    const shown = nodes.filter((node) => node.isConnected && node.checkVisibility?.() !== false);
    const changed = shown.filter((node) => columnOf(node).clientWidth !== widths.get(node));
    fitFormulas(changed.filter((node) => !node.matches("table")));
    fitTables(changed.filter((node) => node.matches("table")));
    for (const node of changed) widths.set(node, columnOf(node).clientWidth);
    // Whatever still scrolls must be within reach of the keyboard.
    const boxes = document.querySelectorAll("article :is(div.math, .output, pre, .smoke-claim div, .pst-scrollable-table-container)");
    for (const box of [...boxes].filter((each) => each.scrollWidth > each.clientWidth)) box.tabIndex = 0;
  };
  refit();
  new ResizeObserver(() => requestAnimationFrame(refit)).observe(document.querySelector("article") ?? document.body);
}
