"use strict";

// Search summaries fetch each page, which a browser forbids when the site is opened as files.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

/** Open any fold around the target of the address, and scroll to it. */
function reveal() {
  // Unlike decodeURIComponent, this does not throw on a malformed address.
  const target = document.getElementById(new URLSearchParams(`id=${location.hash.slice(1)}`).get("id"));
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  target?.scrollIntoView({ behavior: "instant" });
}

function filterClaims(panel) {
  const form = panel.querySelector("form");
  const total = panel.querySelectorAll("li").length;
  const count = (shown, all) => `${shown < all ? `${shown} of ` : ""}${all} claims`;
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    const { words, ...chosen } = Object.fromEntries(new FormData(form));
    const wanted = words.toLowerCase().split(/\s+/);
    const filtered = [words.trim(), ...Object.values(chosen)].some(Boolean);
    for (const fold of panel.querySelectorAll("details")) {
      const items = [...fold.querySelectorAll("li")];
      for (const item of items) {
        const fits = Object.entries(chosen).every(([key, value]) => !value || item.dataset[key] === value);
        item.hidden = !(fits && wanted.every((word) => item.textContent.toLowerCase().includes(word)));
      }
      const shown = items.filter((item) => !item.hidden).length;
      fold.querySelector("summary small").textContent = count(shown, items.length);
      fold.hidden = !shown;
      fold.open = filtered;
    }
    panel.querySelector("[role=status]").textContent = count(panel.querySelectorAll("li:not([hidden])").length, total);
  });
}

/** Print one source's errata and nothing else; scoreboard.css hides the rest. */
function offerPrinting(errata) {
  errata.querySelector("button").addEventListener("click", () => {
    errata.classList.add("smoke-alone");
    addEventListener("afterprint", () => errata.classList.remove("smoke-alone"), { once: true });
    print();
  });
}

/** Some of the theme's controls have spoken names that do not match what they show. */
function mendLabels() {
  for (const control of document.querySelectorAll(".search-button-field, article summary")) {
    control.removeAttribute("aria-label");
  }
  // Font Awesome would turn an icon's title into text.
  for (const icon of document.querySelectorAll(".theme-switch")) icon.removeAttribute("title");
}

// This comes after the page is parsed and before the deferred scripts, of which Font Awesome is one.
document.addEventListener("readystatechange", mendLabels, { once: true });
addEventListener("hashchange", reveal);
addEventListener("load", () => {
  document.querySelectorAll(".smoke-all").forEach(filterClaims);
  document.querySelectorAll(".smoke-errata").forEach(offerPrinting);
  // Typesetting moves everything below it, so wait before scrolling.
  Promise.resolve(window.MathJax?.startup?.promise)
    .then(() => document.fonts.ready)
    .then(watchFormulas)
    .then(reveal);
});
