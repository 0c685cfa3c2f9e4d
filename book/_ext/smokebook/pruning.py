"""Take the audit out of a chapter's code, and keep whatever the rest of the chapter needs.

The cells are read backwards, carrying the set of names that are still to be used.
"""

import ast
import re
from collections.abc import Callable, Iterable, Iterator

_SCOPES = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp
_ALTERING = {*dir(list), *dir(dict), *dir(set), "let", "write_text"}


class Needs:
    """The names that later code reads. `sources` is all the chapter's code."""

    def __init__(self, sources: Iterable[str]) -> None:
        self.names: set[str] = set()
        # The words of later printed formulas, which may be the ledger's abbreviations.
        self.words: set[str] = set()
        # A function looks its globals up when it is called, so each mention of it reads them.
        self.functions: dict[str, set[str]] = {}
        for source in sources:
            for node in ast.parse(without(source, is_assert)).body:
                if isinstance(node, ast.FunctionDef) or _holds_lambda(node):
                    for name in _bound(node):
                        self.functions.setdefault(name, set()).update(reads([node]))

    def through_functions(self, names: set[str]) -> set[str]:
        more = names.union(*(self.functions.get(name, ()) for name in names))
        return names if more == names else self.through_functions(more)

    def keep(self, source: str) -> None:
        """Step back over code that stays whole."""
        if "ledger.formula" in source:
            self.words |= _words(ast.parse(source))
        for node in reversed(ast.parse(source).body):
            self._step(node)

    def allow(self, source: str) -> None:
        """Step back over code that may or may not be run, such as a solution."""
        self.names |= self.through_functions(reads(ast.parse(source).body))

    def prune(self, source: str) -> str:
        """Step back over code, and return only the statements of it that are needed."""
        source = without(source, lambda node: is_assert(node) or self.is_claim(node))
        unwanted = set()
        for node in reversed(ast.parse(source).body):
            if self._is_needed(node):
                self._step(node)
            else:
                unwanted.add((node.lineno, node.col_offset))
        return without(source, lambda node: (node.lineno, node.col_offset) in unwanted)

    def is_claim(self, node: ast.stmt) -> bool:
        """Whether a statement only makes an entry in the ledger, itself or through a helper."""
        if not isinstance(node, ast.Expr) or not isinstance(node.value, ast.Call):
            return False
        called = ast.unparse(node.value.func)
        if called.startswith("ledger."):
            return called != "ledger.let"
        return called in self.functions and "ledger" in self.through_functions({called})

    def _is_needed(self, node: ast.stmt) -> bool:
        if not ast.unparse(node).startswith("ledger.let("):
            return bool((_bound(node) | _changed(node)) & self.names)
        named = {each.arg for each in ast.walk(node) if isinstance(each, ast.keyword)}
        return bool(named & self.words or (None in named and self.words))

    def _step(self, node: ast.stmt) -> None:
        if ast.unparse(node).startswith("ledger.let("):
            self.words |= _words(node)
        self.names = self.names - _surely_bound(node) | self.through_functions(reads([node]))


def is_assert(node: ast.stmt) -> bool:
    return isinstance(node, ast.Assert)


def without(source: str, unwanted: Callable[[ast.stmt], bool]) -> str:
    """Code without some statements, the comments above them, and the blocks that they empty."""
    lines: list[str | None] = [*source.splitlines()]

    def drop(node: ast.stmt) -> None:
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])]) - 1
        while first and (lines[first - 1] or "").lstrip().startswith("#"):
            first -= 1
        for number in range(first, node.end_lineno or 0):
            lines[number] = None

    def emptied(node: ast.stmt) -> bool:
        blocks = [block for block in _blocks(node) if block]
        empty = [all([emptied(each) for each in block]) for block in blocks]
        hollow = isinstance(node, ast.For | ast.If) and all(empty)
        if hollow or unwanted(node):
            drop(node)
            return True
        for first in (block[0] for block, gone in zip(blocks, empty, strict=True) if gone):
            lines[first.lineno - 1] = " " * first.col_offset + "pass"
        return False

    for node in ast.parse(source).body:
        emptied(node)
    kept = "\n".join(line for line in lines if line is not None)
    return re.sub(r"\n{3,}(?!def |class |@)", "\n\n", kept).strip()


def reads(body: Iterable[ast.stmt]) -> set[str]:
    """The names that some statements use before they have set them."""
    names: set[str] = set()
    for node in reversed([*body]):
        if isinstance(node, ast.For):
            inside = reads([*node.body, *node.orelse]) - _stored(node.target)
            used = _free(node.iter) | inside
        elif isinstance(node, ast.If | ast.While):
            used = _free(node.test) | reads(node.body) | reads(node.orelse)
        else:
            used = _free(node)
        names = names - _surely_bound(node) | used
    return names


def _free(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Load) else set()
    names = set().union(*map(_free, ast.iter_child_nodes(node)))
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        own = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        if isinstance(node, ast.FunctionDef):
            own = own.union(*map(_bound, node.body))
        return names - own | _free(node.args)
    if isinstance(node, _SCOPES):
        own = set().union(*(_stored(each.target) for each in node.generators))
        return names - own | _free(node.generators[0].iter)
    return names | _stored(node.target) if isinstance(node, ast.AugAssign) else names


def _words(node: ast.AST) -> set[str]:
    texts = (each.value for each in ast.walk(node) if isinstance(each, ast.Constant))
    return set(re.findall(r"\w+", " ".join(text for text in texts if isinstance(text, str))))


def _stored(node: ast.AST) -> set[str]:
    found = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return {name.id for name in found if isinstance(name.ctx, ast.Store)}


def _surely_bound(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.Assign):
        return set().union(*map(_stored, node.targets))
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {(name.asname or name.name).partition(".")[0] for name in node.names}
    return {node.name} if isinstance(node, ast.FunctionDef | ast.ClassDef) else set()


def _bound(node: ast.stmt) -> set[str]:
    """The names that a statement may set, outside any function or comprehension."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    targets = [getattr(node, "target", None)]
    targets += [item.optional_vars for item in getattr(node, "items", [])]
    targets += [each.target for each in ast.walk(node) if isinstance(each, ast.NamedExpr)]
    return _surely_bound(node).union(*map(_stored, filter(None, targets)), *map(_bound, _in(node)))


def _changed(node: ast.stmt) -> set[str]:
    """The names whose objects a statement may alter, as `x[0] = 1` and `x.append(1)` do."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return set()
    parts = [*getattr(node, "targets", []), getattr(node, "target", None)]
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        method = node.value.func
        if getattr(method, "attr", "") in _ALTERING and not ast.unparse(method).startswith("sl."):
            parts.append(method)
    owners = [
        each.value
        for part in filter(None, parts)
        for each in ast.walk(part)
        if isinstance(each, ast.Attribute | ast.Subscript)
    ]
    return {each.id for each in owners if isinstance(each, ast.Name)}.union(
        *map(_changed, _in(node))
    )


def _holds_lambda(node: ast.stmt) -> bool:
    return isinstance(node, ast.Assign) and any(isinstance(x, ast.Lambda) for x in ast.walk(node))


def _blocks(node: ast.stmt) -> list[list[ast.stmt]]:
    blocks = [getattr(node, part, []) for part in ("body", "orelse", "finalbody")]
    return blocks + [handler.body for handler in getattr(node, "handlers", [])]


def _in(node: ast.stmt) -> Iterator[ast.stmt]:
    return (each for block in _blocks(node) for each in block)
