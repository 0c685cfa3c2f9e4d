"""Turn LaTeX into the plain notation, line for line. No macro is expanded, and nothing is run."""

import re

from smokelib.errors import ModelError, nearest
from smokelib.expressions import FUNCTIONS, MAX_DEPTH
from smokelib.letters import GREEK_LETTERS, NAME, keyboard, spelled_out

# What the page shows, for the joining of lines: a wide space, and a line break that it ignores.
GAP, SOFT = "\t", "\x1f"
DOT = "\u0307"

_VARIANTS = re.compile(r"(var|up)(.+)")
_MEANINGS = {
    meaning: commands.split()
    for meaning, commands in {
        "": "nonumber notag displaystyle textstyle rm it limits allowbreak small footnotesize !",
        " ": ", ; : > thinspace enspace",
        GAP: "quad qquad hfill eqno",
        ";": "cr newline",
        "*": "cdot times ast star",
        "/": "div",
        "{": "{ lbrace",
        "}": "} rbrace",
        "[": "lbrack",
        "]": "rbrack",
        "|": "vert lvert rvert",
        ">=": "ge geq geqslant",
        "<=": "le leq leqslant",
        ">": "gt",
        "<": "lt",
        "!=": "ne neq",
        "=": "coloneqq equiv",
        "->": "to rightarrow longrightarrow",
        "'": "prime",
        "...": "dots ldots cdots dotfill",
        "d": "partial",
    }.items()
}
_SIGNS = {command: meaning for meaning, commands in _MEANINGS.items() for command in commands}
_SYMBOLS = {"ell": "ell", "emptyset": "emptyset", "varnothing": "emptyset"}
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac")
_FONTS = ("mathrm", "mathit", "mathsf", "operatorname", "text", "textrm", "textit", "mbox")
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde"}
_UNSEEN = ("label", "tag", "hspace", "vspace", "phantom", "hphantom", "vphantom")
_BLOCKS = re.compile(
    r"(align|aligned|flalign|[dr]?cases|eqnarray|equation|subequations|split|gather|gathered"
    r"|multline|displaymath|math|(array|alignat|alignedat|IEEEeqnarray))\*?"
)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_NUMBER = re.compile(r"[0-9][0-9.]*+(?:[eE][-+]?[0-9]+)?")
_RUN = re.compile(r"[A-Za-z]*+[0-9]*+")
_SPACE = re.compile(r"\s*+")
_SIZE = re.compile(r"left|right|middle|[bB]igg?[lrm]?")
_BRACES = re.compile(r"\*?\s*+\{((?:[^{}]|\{[^{}]*+\})*+)\}")
_OPTION = re.compile(r"\*?(?:[ ]*+\[\s*+(?:[tcb]|-?[0-9.]++\s*+(?:[a-z]{2}|\\[a-z]++))\s*+\])?")
_ROOT = re.compile(r"\[\s*+(\w++)\s*+\]")
_BRACKET = re.compile(r"\s*+(?:\\left\s*+)?(?:[(\[]|\\\{)[^\])}]{0,200}?(?:[<>]|\\[lg][et])")


def from_latex(text: str) -> tuple[str, set[str]]:
    """The same lines in plain notation, and the names that LaTeX marks as single words.

    A row ends in `;`. Greek commands become letters, and a run such as `SI` is left unsplit.
    """
    reader = _Reader(keyboard(re.sub(r"(\\.)|%.*", lambda match: match[1] or "", text)))
    try:
        return reader.sequence(), reader.words
    except ModelError as error:
        line = reader.text.count("\n", 0, reader.last) + 1
        raise ModelError(f"line {line}: {error}") from None


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.commands = set(re.findall(r"\\([A-Za-z]+)", text))
        self.words: set[str] = set()
        self.at = self.last = self.depth = self.blocks = self.breaks = 0
        self.dollars = False
        self.before = ""

    def take(self) -> str:
        self.last = self.at
        return match[0] if (match := self.match(_TOKEN)) else ""

    def match(self, pattern: re.Pattern) -> re.Match | None:
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
            self.breaks += match[0].count("\n")
        return match

    def next_is(self, *signs: str) -> bool:
        """Whether one of `signs` comes next, in which case any space before it is passed."""
        space = _SPACE.match(self.text, self.at)
        return bool(space and self.text.startswith(signs, space.end()) and self.match(_SPACE))

    def sequence(self, opened: int | None = None) -> str:
        """Everything up to the end, or up to the brace that closes the one at `opened`."""
        parts, self.before = [], ""
        while (token := self.take()) not in ("", "}"):
            before = self.before
            part = self.piece(token)
            self.before = part.strip() or before
            inside = self.blocks > 0 or self.dollars or self.depth
            parts.append(part + ("\n" + SOFT * bool(inside)) * self.breaks)
            self.breaks = 0
        if token and opened is None:
            raise ModelError("a '}' closes nothing")
        if not token and opened is not None:
            self.last = opened
            raise ModelError("a '{' is never closed")
        return "".join(parts)

    def argument(self) -> str:
        """A group in braces, or else the next character or command."""
        self.match(_SPACE)
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ModelError(f"a formula may be nested at most {MAX_DEPTH} deep")
        token, self.before = self.take(), ""
        if token in ("", "}", "&", "$", "\\\\", "^", "_"):
            raise ModelError("a command, '_' or '^' has nothing after it")
        if token == "{":
            token = self.sequence(self.last)
        elif token[0] == "\\":
            token = self.word(token[1:]) or self.command(token[1:])
        self.depth -= 1
        return token.strip(" ")

    def factor(self, before: str, text: str) -> str:
        """A bracket that the page does not show, and which so cannot hold an argument."""
        follows = before and (before[-1].isalnum() or before[-1] in ")]}")
        return f"*({text})" if follows and before not in FUNCTIONS else f"({text})"

    def piece(self, token: str) -> str:
        if token[0] == "\\":
            word = self.word(token[1:])
            return self.name(word) if word else self.command(token[1:])
        if token == "{":
            return self.group()
        if token == "^":
            return "^" if self.next_is("(", "-") else f"^({self.argument()})"
        if token == "_":
            raise ModelError("a subscript must follow a name")
        if token == "$":
            self.at += self.text.startswith("$", self.at)
            self.dollars = not self.dollars
            return ";"
        if token.isalnum():
            self.at = self.last
            if number := self.match(_NUMBER):
                return number[0]
            self.at += not token.isascii()
            run = self.match(_RUN) if token.isascii() else None
            return self.name(run[0] if run else token)
        return GAP if token == "&" else " " if token.isspace() or token == "~" else token

    def group(self) -> str:
        before, self.at = self.before, self.last
        inside = self.argument()
        if re.fullmatch(rf"{NAME}{DOT}?", inside) and not (inside == "e" and self.next_is("^")):
            return self.name(inside)
        if not re.search(r"\w", inside) or re.search(r"(?<![<>])=|;", inside):
            return inside
        # A bracket that could hold an argument, as in I{(t - 1)}, must be seen to.
        return f"({inside})" if inside[0] in "([" else self.factor(before, inside)

    def name(self, base: str) -> str:
        """A name with its subscript and marks, and then its power."""
        whole, power, star, primes = base in self.words, "", "", ""
        if len(base) == 1 and self.text[self.at : self.at + 1].isdigit():
            base += (self.match(_RUN) or [""])[0]
        while self.next_is("_", "^", "'"):
            sign = self.take()
            if sign == "'":
                primes += sign
            elif sign == "_":
                base += "_" + self.subscript()
            elif power or self.next_is("(", "-"):
                power += "^"
                break
            elif (above := self.argument()) == "*":
                star = "_star"
            elif above and not above.strip("'"):
                primes += above
            else:
                power = f"^({above})"
        if whole:
            self.words.add(base + star)
        return f" {base}{star}{primes}{power} "

    def subscript(self) -> str:
        below = "".join(self.argument().split(" ")).replace(",", "_")
        if re.fullmatch(r"\w+", below):
            return "_".join(spelled_out(x) if len(x) == 1 else x for x in below.split("_"))
        delay = "; delays are not supported" if re.match(r"\(?t-", below) else ""
        raise ModelError(f"a subscript may have only letters and digits, not {below!r:.40}{delay}")

    def word(self, command: str) -> str:
        """The name that a command stands for, if it stands for one."""
        if command in GREEK_LETTERS:
            return GREEK_LETTERS[command]
        if (variant := _VARIANTS.fullmatch(command)) and variant[2] in GREEK_LETTERS:
            # A paper that prints both forms of a letter means two things by them.
            if variant[2] not in self.commands:
                return GREEK_LETTERS[variant[2]]
            word = command
        elif command in _SYMBOLS:
            word = _SYMBOLS[command]
        elif command == "dot":
            return self.argument().replace(" ", "") + DOT
        elif command in _ACCENTS:
            word = f"{spelled_out(self.subscript())}_{_ACCENTS[command]}"
        elif command in _FONTS and (braces := _BRACES.match(self.text, self.at)):
            word = braces[1].strip().replace("\\_", "_")
            prose = command not in _FONTS[:4] and word in ("and", "where", "with")
            if prose or not re.fullmatch(r"\w+", word):
                return ""
            self.match(_BRACES)
            if word == "e" and self.next_is("^"):
                return "exp(1)"
            if command == "operatorname" or len(word) == 1:
                return word
        else:
            return ""
        self.words.add(word)
        return word

    def command(self, command: str) -> str:
        before = self.before
        if command in _SIGNS or command.isspace():
            return _SIGNS.get(command, " ")
        if command in _FRACTIONS:
            return self.factor(before, f"({self.argument()})/({self.argument()})")
        if command == "sqrt":
            if root := self.match(_ROOT):
                return self.factor(before, f"({self.argument()})^(1/{root[1]})")
            return f" sqrt({self.argument()})"
        if command in FUNCTIONS or command == "ln":
            function = " log" if command == "ln" else f" {command}"
            if not self.next_is("{"):
                return function + " "
            inside = self.argument()
            bracketed = re.fullmatch(r"[({][^(){}]*+[)}]", inside)
            return function + (inside if bracketed else f"({inside})")
        if _SIZE.fullmatch(command):
            self.at += self.next_is(".")
            return ""
        if command in _UNSEEN and self.match(_BRACES):
            return GAP if command == "hspace" else " "
        if command in ("mathbf", "mathbb", "mathds") and self.argument() == "1":
            return self.indicator(before)
        if command in _FONTS and (braces := self.match(_BRACES)):
            return self.prose(braces[1])
        if command == "\\":
            self.match(_OPTION)
            return ";"
        if command in ("begin", "end", "[", "]", "(", ")"):
            return self.block(command)
        letters = [word for word in GREEK_LETTERS if word.islower() == command.islower()]
        match = nearest(command, [*letters, *_SIGNS, *_FRACTIONS, *FUNCTIONS], 0.8)
        cure = f"did you mean \\{match}?" if match else "write it out, or leave it out"
        raise ModelError(f"the LaTeX command \\{command:.40} is not supported; {cure}")

    def indicator(self, before: str) -> str:
        """A bold 1 with a comparison below it or after it, which is a switch."""
        if self.next_is("_"):
            self.take()
            if re.search("[<>]", inside := self.argument()):
                return self.factor(before, inside)
        elif _BRACKET.match(self.text, self.at):
            return self.factor(before, "1") + "*"
        raise ModelError("a bold 1 needs a comparison; write a switch such as (t >= t_0)")

    def prose(self, text: str) -> str:
        words = text.strip(" \n,.;~")
        if words in ("", "and", "where", "with"):
            return ";" if words else text.strip(" \n~") + " "
        if re.fullmatch(r"\([\w.]+\)", words) and re.search(r"\d", words):
            return GAP + words
        raise ModelError(f"{words!r:.60} is not a name; leave out the words among the equations")

    def block(self, command: str) -> str:
        self.blocks += 1 if command in ("begin", "[", "(") else -1
        if len(command) > 1:
            name = (self.match(_BRACES) or ["", ""])[1]
            if not (known := _BLOCKS.fullmatch(name)):
                raise ModelError(
                    f"the LaTeX environment {name!r:.40} is not supported; paste only the equations"
                )
            if command == "begin" and "cases" in name and self.before not in ("", ";", ":", "{"):
                raise ModelError(
                    "a formula by cases is not supported; write switches, as in "
                    "a*(t < t_0) + b*(t >= t_0)"
                )
            if command == "begin" and self.match(_OPTION) and known[2]:
                self.match(_BRACES)
        return ";"
