// Join the site's pages into one document for the PDF. This runs in a page at the root of the site.
"use strict";

const LEFT_OUT = `.headerlink, .toctree-wrapper, section:has(> .smoke-all), .tag_hide-input details,
  details:not(.admonition):has(.smoke-table), .tag_hide-cell:not(.tag_solution) .cell_input, .smoke-errata button`;

/** A page's article, with its links made internal to one document and its folds settled. */
function forPrint(page, html, pages) {
  const article = new DOMParser().parseFromString(html, "text/html").querySelector("article.bd-article");
  const all = (selector) => article.querySelectorAll(selector);
  const [root, base] = [new URL(".", location.href), new URL(page, location.href)];
  for (const node of all(LEFT_OUT)) node.remove();
  for (const fold of all("details")) fold.open = true;
  for (const node of all("[id]")) node.id = `${page}:${node.id}`;
  article.id = `${page}:`;
  for (const image of all("img[src]")) {
    image.src = new URL(image.getAttribute("src"), base);
    image.removeAttribute("loading");
  }
  for (const anchor of all("a[href]")) {
    const target = new URL(anchor.getAttribute("href"), base);
    if (target.protocol !== "file:") continue;
    const path = decodeURIComponent(target.pathname.slice(root.pathname.length));
    if (pages.includes(path)) anchor.setAttribute("href", `#${path}:${target.hash.slice(1)}`);
    else anchor.replaceWith(...anchor.childNodes); // A file on the site has no address that the PDF could know.
  }
  return article;
}

/** Put a list of contents and the pages, given as pairs of address and HTML, in this document. */
async function bind(sources) {
  const pages = sources.map(([page]) => page);
  const articles = sources.map(([page, html]) => forPrint(page, html, pages));
  const title = (article) => article.querySelector("h1").textContent;
  document.title = document.querySelector("nav .title").textContent = title(articles[0]);
  for (const article of articles.slice(1)) {
    const item = document.querySelector("nav ul").appendChild(document.createElement("li"));
    item.append(Object.assign(document.createElement("a"), { href: `#${article.id}`, textContent: title(article) }));
  }
  // MathJax measures the text, and each font that arrives moves it. So the articles wait out of the
  // document until all are typeset, and the whole book is laid out once.
  await MathJax.startup.promise;
  for (const article of articles) {
    document.body.append(article);
    await MathJax.typesetPromise([article]);
    MathJax.typesetClear();
    article.remove();
  }
  await Promise.all([...document.fonts].map((font) => font.load()));
  document.body.append(...articles);
  const loaded = (image) => new Promise((done) => (image.onload = image.onerror = done));
  await Promise.all([...document.images].filter((image) => !image.complete).map(loaded));
}

/** Break or shrink whatever is wider than the text block, and list what still sticks out. */
function fitToPaper() {
  fitFormulas([...document.querySelectorAll("mjx-math")]);
  const edge = document.body.getBoundingClientRect().right;
  const over = (node) => node.getBoundingClientRect().right - edge;
  for (const node of document.querySelectorAll("mjx-math, table")) {
    for (let zoom = 0.97; over(node) > 0.5 && zoom > 0.4; zoom -= 0.03) node.style.zoom = zoom;
  }
  const cut = (node) => node.tagName === "PRE" && node.scrollWidth > node.clientWidth + 1;
  return [...document.querySelectorAll("mjx-math, table, img, pre, svg")]
    .filter((node) => over(node) > 1 || cut(node))
    .map((node) => `${node.closest("article").id} ${node.outerHTML.slice(0, 80)}`);
}
