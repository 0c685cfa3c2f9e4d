"use strict";

// Search summaries fetch each page, which a browser forbids when the site is opened as files.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

/** Open any fold around the target of the address, and scroll to it. */
function reveal() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  target?.scrollIntoView({ behavior: "instant" });
}

function filterClaims(panel) {
  const form = panel.querySelector("form");
  const items = [...panel.querySelectorAll("li")].map((item) => [item, item.textContent.toLowerCase()]);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    const { words, ...chosen } = Object.fromEntries(new FormData(form));
    const wanted = words.toLowerCase().split(/\s+/);
    let shown = 0;
    for (const [item, text] of items) {
      const fits = Object.entries(chosen).every(([key, value]) => !value || item.dataset[key] === value);
      item.hidden = !(fits && wanted.every((word) => text.includes(word)));
      shown += !item.hidden;
    }
    panel.querySelector("[role=status]").textContent = `${shown} of ${items.length} claims`;
  });
}

addEventListener("hashchange", reveal);
addEventListener("load", () => {
  document.querySelectorAll(".smoke-all").forEach(filterClaims);
  // Typesetting moves everything below it, so wait before scrolling.
  Promise.resolve(window.MathJax?.startup?.promise).then(reveal);
});
