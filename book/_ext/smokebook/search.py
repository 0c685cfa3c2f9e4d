"""Let the search find a name without its accents, and a page by words that it does not use."""

import re
import unicodedata

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.add_config_value("search_words", {}, "env")
    app.connect("doctree-read", _add_words)


def unaccented(word: str) -> str:
    # The dotless i is a letter of its own, which Unicode does not take apart.
    letters = unicodedata.normalize("NFD", word.replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _add_words(app: Sphinx, doctree: nodes.document) -> None:
    accented = {word for word in re.findall(r"\w+", doctree.astext()) if not word.isascii()}
    if plain := sorted(filter(str.isascii, map(unaccented, accented))):
        doctree += nodes.meta(name="keywords", content=", ".join(plain))
    # A main entry of the index puts its page ahead of those that only mention the word.
    words = app.config.search_words.get(app.env.docname, [])
    doctree += addnodes.index(entries=[("single", word, "", "main", None) for word in words])
