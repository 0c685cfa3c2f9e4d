"""Every page is visited once, from a file, and put through all the checks of how it looks."""

import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

TOC = (Path(__file__).parents[2] / "_toc.yml").read_text()
PAGES = re.findall(r"(?:root|file): (\S+)", TOC)

STRETCHED = """() => [...document.querySelectorAll("article img")].filter((image) => {
  const ratio = (image.width * image.naturalHeight) / (image.height * image.naturalWidth);
  const fills = getComputedStyle(image).objectFit === "fill";
  return image.checkVisibility() && fills && Math.abs(ratio - 1) > 0.15;
}).map((image) => image.alt)"""

SIDEWAYS = """() => {
  const edge = document.documentElement.clientWidth, article = document.querySelector("article");
  const hidden = article.scrollWidth - article.clientWidth;
  return Math.max(document.documentElement.scrollWidth - edge, hidden);
}"""

# Whatever reaches past the article, or past a box around it that would cut it off or scroll.
CLIPPED = """(selector) => [...document.querySelectorAll(selector)].filter((node) => {
  if (!node.checkVisibility()) return false;
  if (node.matches("pre") && node.scrollWidth > node.clientWidth + 1) return true;
  const { left, right } = node.getBoundingClientRect();
  for (let box = node.parentElement; box.closest("article"); box = box.parentElement) {
    if (!box.matches("article") && getComputedStyle(box).overflowX === "visible") continue;
    const edges = box.getBoundingClientRect();
    if (right > edges.right + 1 || left < edges.left - 1) return true;
  }
}).map((node) => (node.closest("mjx-container") ?? node).textContent.slice(0, 80))"""

EVERYTHING = "article :is(pre, mjx-math, table)"
# On a phone a table or a matrix may scroll. A matrix is a grid that follows a bracket.
FORMULAS = "article mjx-math:not(table *, :has(mjx-mo + mjx-mtable))"

# A colour or a width that is caught while it changes would be measured wrongly.
UNFOLD = """() => {
  const still = "<style>* { transition: none !important; animation: none !important }</style>";
  document.head.insertAdjacentHTML("beforeend", still);
  document.querySelectorAll("article details").forEach((fold) => fold.open = true);
}"""
SETTLE = """async () => {
  await document.fonts.ready;
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
}"""

# axe's time grows faster than the number of elements, most of which repeat one another. So formulas
# keep their size and lose their glyphs, and one token, row or claim of each kind stands for all.
THIN = """() => {
  const tokens = new Map();
  for (const token of document.querySelectorAll("pre span[class]")) {
    if (!tokens.has(token.className) && token.checkVisibility()) tokens.set(token.className, token);
  }
  const kept = new Set(tokens.values());
  const formulas = [...document.querySelectorAll("mjx-math")];
  for (const [formula, box] of formulas.map((each) => [each, each.getBoundingClientRect()])) {
    formula.replaceChildren();
    formula.style.padding = `${box.height / 2}px ${box.width / 2}px`;
  }
  document.querySelectorAll("mjx-assistive-mml math").forEach((math) => math.replaceChildren("x"));
  for (const code of document.querySelectorAll("pre")) {
    const parts = [""];
    for (const part of code.childNodes) {
      const plain = !part.matches || part.matches("span:not(:has(*))") && !kept.has(part);
      if (plain) parts[parts.length - 1] += part.textContent;
      else parts.push(part, "");
    }
    code.replaceChildren(...parts);
  }
  const seen = new Set();
  for (const item of document.querySelectorAll("article :is(li, tbody tr, .smoke-claim)")) {
    const shape = [item, ...item.querySelectorAll("*")].map((part) =>
      [part.tagName, part.className, part.getAttribute("style"), !part.textContent].join());
    const kind = [item.parentNode.className, ...new Set(shape)].join();
    if (seen.has(kind)) item.remove();
    seen.add(kind);
  }
}"""

SERIOUS = Path(__file__).with_name("serious_faults.js").read_text("utf-8")
# The first of these is off by default. The others are the rules that colour or width can break.
ALL_RULES = {"rules": {"label-content-name-mismatch": {"enabled": True}}}
LOOKS = {"runOnly": ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]}


def switch(page, width, scheme):
    """Change the window and the colours. The article waits, so that it is laid out only once."""
    page.evaluate("document.querySelector('article').style.contentVisibility = 'hidden'")
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 850})
    page.wait_for_function(f"document.documentElement.dataset.theme === '{scheme}'")
    page.evaluate("document.querySelector('article').style.contentVisibility = ''")
    page.evaluate(SETTLE)


@pytest.mark.parametrize("name", PAGES)
def test_every_page_is_whole_and_accessible(site, visit, name):
    page = visit((site / f"{name}.html").as_uri())
    page.evaluate(UNFOLD)
    page.evaluate(SETTLE)
    faults = {
        "bad TeX": page.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents(),
        "not typeset": page.locator("article .math:not(:has(mjx-container))").all_text_contents(),
        "raw label": page.locator(".dataframe th", has_text=re.compile(r"\$.+\$")).count(),
        "no alt text": page.locator("article img:not([alt]), article img[alt$='.png']").count(),
        "clipped at 1280": page.evaluate(CLIPPED, EVERYTHING),
        "sideways at 1280": page.evaluate(SIDEWAYS) > 1,
    }
    switch(page, 390, "dark")
    faults["clipped at 390"] = page.evaluate(CLIPPED, FORMULAS)
    faults["sideways at 390"] = page.evaluate(SIDEWAYS) > 1
    faults["stretched"] = page.evaluate(STRETCHED)
    page.evaluate(THIN)
    page.evaluate(Axe().axe_script)
    faults["axe, dark"] = page.evaluate(SERIOUS, LOOKS)
    switch(page, 1280, "light")
    faults["axe, light"] = page.evaluate(SERIOUS, ALL_RULES)
    faults = {kind: found for kind, found in faults.items() if found}
    assert not faults, "\n".join(f"{kind}: {found}" for kind, found in faults.items())


@pytest.mark.parametrize(
    "style", ["color: #aaa", "background: #444", "opacity: 0.3", "position: absolute; top: 0"]
)
def test_faint_text_is_seen_after_plain_text_has_passed(visit, tmp_path, style):
    (tmp_path / "page.html").write_text(
        f"<style>div {{ {style} }}</style><p style='margin: 0; padding: 3em; background: #222'></p>"
        "<p>Plain words</p><p>Plain words</p><div><p>Faint words</p></div>"
    )
    page = visit((tmp_path / "page.html").as_uri())
    page.evaluate(Axe().axe_script)
    (fault,) = page.evaluate(SERIOUS, LOOKS)
    assert fault.startswith("color-contrast: <p>Faint words")


def test_a_long_formula_breaks_on_a_phone_and_joins_up_again(site, visit):
    page = visit((site / "book/intro.html").as_uri(), width=390)
    long_sum = " + ".join(f"x_{{{i}}}" for i in range(14))
    formulas = [
        long_sum,
        rf"\frac{{{long_sum}}}{{2}}",
        rf"\begin{{aligned}} y &= a \left({long_sum}\right) \\ z &= 1 \end{{aligned}}",
    ]
    page.evaluate(
        """(formulas) => {
          const box = document.createElement("div");
          box.id = "trial";
          box.append(...formulas.map((formula) => MathJax.tex2chtml(formula)));
          document.querySelector("article").append(box);
          MathJax.startup.document.clear().updateDocument();
        }""",
        formulas,
    )
    assert len(page.evaluate(CLIPPED, "#trial mjx-math")) == len(formulas)
    page.evaluate("watchFormulas()")
    assert page.evaluate(CLIPPED, "#trial mjx-math") == []
    assert page.locator("#trial mjx-math[style*='font-size']").count() == 0
    page.set_viewport_size({"width": 1280, "height": 850})
    page.wait_for_function("!document.querySelector('#trial smoke-break')")
