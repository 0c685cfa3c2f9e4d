"""Read formulas and numbers from text, and write them back. Text is parsed, and never run."""

import math
import re
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.str import StrPrinter

from smokelib.errors import ModelError, unknown
from smokelib.letters import NAME, is_letter, plain
from smokelib.sizes import built

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_EXPONENT = 100
MAX_DIGITS = 400
MAX_ARGUMENTS = 20

TIME = sp.Symbol("t")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": partial(built, sp.exp),
    "log": partial(built, sp.log),
    "sqrt": lambda x: built(sp.Pow, x, sp.S.Half),
    "sin": partial(built, sp.sin),
    "cos": partial(built, sp.cos),
    "tanh": partial(built, sp.tanh),
    # SymPy's Abs would treat plain symbols as complex when it differentiates.
    "abs": lambda x: built(sp.Max, x, -x),
    "min": partial(built, sp.Min),
    "max": partial(built, sp.Max),
}
COMPARISONS = (">=", ">", "<=", "<")
DELAY = "is a delay, which smokelib does not support (a chain of compartments can stand for one)"

_TOKEN = re.compile(rf"({NUMBER}|{NAME}|\*\*|[<>=!]=|\S)")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_DOUBTS = {
    r"[×·x*] ?10[-−–]\d": "may have lost its exponent; write 1.3e-5",
    r"\d ?– ?\d|\d ?[(±]|\d\s*+[\[{|]": "looks like a range or an estimate with its error; "
    "give one number",
    r"^[^(]*\d,\d": "has a comma; write a decimal point, and no commas",
}


class FormulaError(ModelError):
    """A fault in a formula, which is some lines `below` its start if the formula is wrapped."""

    below = 0


class Bracket(NamedTuple):
    """A bracket with no `*` before it: the factor that it follows, and what it holds."""

    before: str
    head: sp.Expr
    text: str
    value: sp.Expr


class Reading(NamedTuple):
    """A formula, with what is needed to judge whether its text could mean something else."""

    formula: sp.Expr
    text: str
    brackets: list[Bracket]


def parse(text: str, known: Collection[str] = (), *, strict: bool = False) -> sp.Expr:
    """The formula in `text`. If `strict`, every name must be `known`."""
    return read(text, known, strict=strict).formula


def read(text: str, known: Collection[str] = (), *, strict: bool = False) -> Reading:
    """As `parse`, but keeping how the formula was written."""
    if not isinstance(text, str):
        raise ModelError(f"expected a formula as text, not {text!r}")
    if len(text) > MAX_LENGTH:
        raise ModelError(f"a formula may have at most {MAX_LENGTH:,} characters")
    parser = _Parser(plain(text), known, strict)
    try:
        return Reading(parser.formula(), parser.text.strip(), parser.brackets)
    except ModelError as error:
        if "\n" not in text:
            raise
        fault = FormulaError(error)
        fault.below = parser.text.count("\n", 0, parser.starts[parser.last])
        raise fault from None


def as_text(formula: sp.Expr, *, ordered: bool = True) -> str:
    """Text that `parse` reads back as the same formula. Ordering a vast one would be slow."""
    return _Printer({"order": None if ordered else "none"}).doprint(formula)


class _Printer(StrPrinter):
    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        left, comparison, right = compared(expr)
        return f"({self._print(left)} {comparison} {self._print(right)})"

    def _print_LatticeOp(self, expr: sp.Expr) -> str:
        return f"{expr.func.__name__.lower()}({self.stringify(expr.args, ', ')})"


def number(value: Any, what: str) -> float:
    """A finite float from a number, or from arithmetic such as `"1/79.8"`."""
    for pattern, doubt in _DOUBTS.items() if isinstance(value, str) else ():
        if re.search(pattern, value):
            raise ModelError(f"{what} is {value!r:.60}, which {doubt}")
    try:
        if isinstance(value, bool):
            raise TypeError
        result = float(parse(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{what} must be a finite number, not {value!r:.60}") from None
    if not math.isfinite(result):
        raise ModelError(f"{what} must be a finite number, not {result}")
    return result


def whole(value: Any, what: str) -> int:
    """A count of one or more."""
    if (result := number(value, what)) < 1 or not result.is_integer():
        raise ModelError(f"{what} must be a whole number of at least 1, not {result:g}")
    return int(result)


@lru_cache(maxsize=4096, typed=True)
def exact(value: float) -> sp.Rational:
    """The fraction that a float stands for: 0.1 gives 1/10, and 1/70 stays 1/70."""
    simple = Fraction(value).limit_denominator(100_000)
    return sp.Rational(simple if float(simple) == value else f"{value:.15g}")


def _checked(value: sp.Expr) -> sp.Expr:
    """Refuse a constant that floating point cannot hold, before it is built upon."""
    if value.is_number:
        approximate = value.evalf()
        if not approximate.is_real:
            raise ModelError("the formula divides by zero or has no real value")
        if abs(approximate) > 1e308:
            raise ModelError("a number in the formula is too large")
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, refused if it would be too large to work with."""
    if exponent.is_number:
        inner = [abs(each.exp) for each in base.atoms(sp.Pow) if each.exp.is_number]
        if abs(exponent) * max([1, *inner]) > MAX_EXPONENT:
            raise ModelError(f"an exponent may be at most {MAX_EXPONENT}")
        bits = [max(abs(r.p), r.q).bit_length() for r in base.atoms(sp.Rational)]
        if abs(exponent) * max(bits, default=0) > 10 * MAX_DIGITS:
            raise ModelError("a number in the formula has too many digits")
    return _checked(built(sp.Pow, base, exponent))


def switch(left: sp.Expr, comparison: str, right: sp.Expr) -> sp.Expr:
    """1 where the comparison holds and 0 elsewhere: a step, with its value at equality."""
    excess = left - right if comparison.startswith(">") else right - left
    return sp.Heaviside(excess, int(comparison.endswith("=")))


def compared(step: sp.Expr) -> tuple[sp.Expr, str, sp.Expr]:
    """The sides and the sign from which `switch` makes this step, with time on the left."""
    terms, equal = sp.Add.make_args(step.args[0]), "=" * (step.args[1] == 1)
    left = sp.Add(*[term for term in terms if not term.could_extract_minus_sign()])
    right = left - step.args[0]
    return (right, f"<{equal}", left) if right.has(TIME) else (left, f">{equal}", right)


class _Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, text: str, known: Collection[str], strict: bool) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)
        self.starts = [match.start(1) for match in _TOKEN.finditer(text)] + [len(text)]
        self.brackets: list[Bracket] = []
        self.insides: dict[int, tuple[str, sp.Expr]] = {}
        self.known = known
        self.strict = strict
        self.at = self.last = self.depth = 0
        self.barred = False

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self.last = self.at if token else self.last
        self.at += 1
        return token

    def since(self, start: int) -> str:
        """The text from the token at `start` up to the present one."""
        return self.text[self.starts[start] : self.starts[min(self.at, len(self.tokens))]].strip()

    def formula(self) -> sp.Expr:
        if not self.tokens:
            raise ModelError("the formula is empty")
        value = self.sum()
        if self.peek():
            raise self.unexpected(self.take())
        return _checked(value)

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while self.peek() in ("+", "-"):
            terms.append(self.product() if self.take() == "+" else -self.product())
        return built(sp.Add, *terms)

    def product(self) -> sp.Expr:
        start = self.at
        factors = [self.signed()]
        operator = "*"
        while (token := self.peek()) in ("*", "/") or self.at_factor():
            if token in ("*", "/"):
                operator = self.take()
            elif operator == "/":
                raise ModelError(
                    f"it is unclear whether {token!r} is above or below the '/'; "
                    "write a/(b*c) or a/b*c"
                )
            before, start = self.since(start), self.at
            factor = self.signed()
            if token in _BRACKETS:
                self.brackets.append(Bracket(before, factors[-1], *self.insides[start]))
            factors.append(_checked(1 / factor) if operator == "/" else factor)
        return built(sp.Mul, *factors)

    def at_factor(self) -> bool:
        """Whether a factor with no `*` before it comes next."""
        token = self.peek()
        opens = token in _BRACKETS or token == "√" or (token == "|" and not self.barred)
        return opens or bool(re.match(NAME, token))

    def signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ModelError(f"a formula may be nested at most {MAX_DEPTH} deep")
        if self.peek() in ("+", "-"):
            value = self.signed() if self.take() == "+" else -self.signed()
        else:
            value = self.atom()
            if self.peek() in ("^", "**"):
                self.take()
                value = power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> sp.Expr:
        token = self.take()
        if token in _BRACKETS:
            return self.bracket(token)
        if token == "|":
            return self.size()
        if token == "√":
            return self.root()
        if match := re.fullmatch(r"(\.?[0-9][0-9.]*)(?:[eE]([-+]?[0-9]+))?", token):
            if len(token) > MAX_DIGITS or abs(int(match[2] or 0)) > MAX_DIGITS:
                raise ModelError(f"the number {token:.20} is out of range")
            return _checked(sp.Rational(token))
        if token in FUNCTIONS:
            return self.call(token)
        if token == "ln" and token not in self.known and self.peek() in _BRACKETS:
            return self.call("log")
        if re.match(NAME, token):
            return self.name(token)
        raise self.unexpected(token)

    def bracket(self, opening: str) -> sp.Expr:
        start, barred, self.barred = self.at, self.barred, False
        value = left = self.sum()
        steps = []
        while self.peek() in COMPARISONS:
            comparison, right = self.take(), self.sum()
            steps.append(switch(left, comparison, right))
            left = right
        value = built(sp.Mul, *steps) if steps else value
        self.insides[start - 1] = self.since(start), value
        if self.peek() == ",":
            raise ModelError(
                "unexpected ',' in the formula: only min and max take several arguments; "
                "write any other function out, and a number with no comma"
            )
        self.close(opening)
        self.barred = barred
        return value

    def size(self) -> sp.Expr:
        barred, self.barred = self.barred, True
        value = self.sum()
        self.close("|")
        self.barred = barred
        return _checked(FUNCTIONS["abs"](value))

    def root(self) -> sp.Expr:
        bracketed = self.peek() in _BRACKETS
        value = self.atom() if bracketed else self.signed()
        if not bracketed and self.at_factor() and self.peek() != "√":
            raise ModelError("it is unclear how far the '√' reaches; write √(a*b) or √(a)*b")
        return _checked(FUNCTIONS["sqrt"](value))

    def name(self, name: str) -> sp.Symbol:
        if self.tokens[self.at : self.at + 3] == ["(", "t", ")"]:
            raise ModelError(
                f"write {name} for {name}(t), or {name}*t for a product; "
                f"a rate that varies needs a line '{name} = ...' in the model"
            )
        if name.endswith("_") and self.peek() == "{":
            delay = "; delays are not supported" * (self.tokens[self.at + 1 :][:1] == ["t"])
            raise ModelError(
                f"the subscript of {name[:-1]} may have only letters and digits{delay}"
            )
        if name not in self.known and name != TIME.name:
            if self.peek() in _BRACKETS and not is_letter(name):
                ahead = self.tokens[self.at + 1 : self.at + 3]
                if ahead == ["t", "-"] or name.lower() in ("delay", "lag"):
                    raise ModelError(f"{name}(...) {DELAY}; write {name}*(...) for a product")
                raise unknown("function", name, FUNCTIONS)
            if self.strict:
                raise unknown("name", name, self.known)
        return sp.Symbol(name)

    def call(self, name: str) -> sp.Expr:
        exponent = sp.S.One
        if self.peek() == "^":
            self.take()
            exponent = sp.S.Zero if self.peek() in (*FUNCTIONS, "ln") else self.atom()
        if (opening := self.take()) not in _BRACKETS or not (exponent.is_Integer and exponent > 0):
            raise ModelError(f"{name!r} is a function; write {name}(...)")
        barred, self.barred = self.barred, False
        arguments = [self.sum()]
        while self.peek() == ",":
            self.take()
            arguments.append(self.sum())
        self.close(opening)
        self.barred = barred
        if len(arguments) > MAX_ARGUMENTS:
            raise ModelError(f"{name} may have at most {MAX_ARGUMENTS} arguments")
        several = name in ("min", "max")
        if several != (len(arguments) > 1):
            raise ModelError(
                f"{name} takes {'two or more arguments' if several else 'one argument'}"
            )
        value = _checked(FUNCTIONS[name](*arguments))
        return value if exponent == 1 else power(value, exponent)

    def close(self, opening: str) -> None:
        token = self.take()
        if token != _BRACKETS.get(opening, opening):
            raise self.unexpected(token) if token else ModelError(f"a {opening!r} is never closed")

    def unexpected(self, token: str) -> ModelError:
        if not token:
            return ModelError(f"the formula ends too soon, after {self.tokens[-1]!r}")
        if token in COMPARISONS:
            return ModelError(
                f"unexpected {token!r}: a comparison needs brackets of its own, as in k*(t >= t_0)"
            )
        if token in ("==", "!=", "="):
            return ModelError(
                f"unexpected {token!r}: a line has one '=', and a switch compares with <, <=, > "
                "or >=; write a window such as (3 <= t < 4)"
            )
        return ModelError(f"unexpected {token!r} in the formula")
