"""Read SBML through libSBML. What a Model cannot express is refused by name."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import libsbml
import sympy as sp

from smokelib.errors import ModelError, listed, warn
from smokelib.expressions import as_text, exact, number
from smokelib.formats.sbml_events import Events
from smokelib.formats.sbml_math import Formulas
from smokelib.formats.sbml_starts import Starts
from smokelib.links import link
from smokelib.model import Model, system_of
from smokelib.system import MAX_COMPARTMENTS

_MAX_NESTING = 150


def read_sbml(text: str) -> Model:
    """The model in an SBML document. Each species keeps the meaning that it has in formulas."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise ModelError("SBML has no DOCTYPE or ENTITY declarations")
    depth = 0
    for closing, empty in re.findall(r"<(/?)\w[^<>]*?(/?)>", text):
        depth += -1 if closing else not empty
        if depth > _MAX_NESTING:
            raise ModelError(f"the XML may be nested at most {_MAX_NESTING} deep")
    document = libsbml.readSBMLFromString(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    problems = [document.getError(i) for i in range(document.getNumErrors())]
    if problem := next((p for p in problems if p.isError() or p.isFatal()), None):
        raise ModelError(
            f"not valid SBML, at line {problem.getLine()}: {problem.getShortMessage()}"
        )
    if document.getModel() is None:
        raise ModelError("the SBML document has no model")
    _refuse_unsupported(document)
    try:
        return _Reader(document.getModel()).model()
    except RecursionError:
        raise ModelError(
            "the SBML has functions or assignments that go round in a circle"
        ) from None


def _refuse_unsupported(document: Any) -> None:
    model = document.getModel()
    rules, reactions = list(model.getListOfRules()), list(model.getListOfReactions())
    references = [
        ref for r in reactions for ref in (*r.getListOfReactants(), *r.getListOfProducts())
    ]
    ruled = {rule.getVariable() for rule in rules}
    assigned = ruled | {a.getSymbol() for a in model.getListOfInitialAssignments()}
    packages = [document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins())]
    found = {
        "algebraic rules": any(rule.isAlgebraic() for rule in rules),
        "constraints": model.getNumConstraints(),
        "fast reactions": any(r.isSetFast() and r.getFast() for r in reactions),
        "compartments that change size": any(
            c.getId() in ruled for c in model.getListOfCompartments()
        ),
        "computed stoichiometry": any(
            ref.isSetStoichiometryMath() or (ref.isSetId() and ref.getId() in assigned)
            for ref in references
        ),
        "conversion factors": any(
            x.isSetConversionFactor() for x in (model, *model.getListOfSpecies())
        ),
    } | {
        f"the package {name!r}": document.getLevel() > 2 and document.getPackageRequired(name)
        for name in {*packages} - {"l3v2extendedmath"}
    }
    if refused := [feature for feature, present in found.items() if present]:
        raise ModelError(f"the SBML uses {' and '.join(refused)}, which smokelib does not support")
    if model.getNumSpecies() > MAX_COMPARTMENTS:
        raise ModelError(f"a model may have at most {MAX_COMPARTMENTS} compartments")


class _Reader(Formulas):
    def flows(self) -> list[tuple[str, str, sp.Expr]]:
        """Each reaction as flows: a transfer where what one species loses another gains."""
        found: list[tuple[str, str, sp.Expr]] = []
        for key, reaction in self.reactions.items():
            net: dict[str, sp.Expr] = defaultdict(lambda: sp.S.Zero)
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for ref in side:
                    species = self.sbml.getSpecies(ref.getSpecies())
                    if species is None:
                        raise ModelError(f"the reaction {key!r} names an unknown species")
                    if not species.getBoundaryCondition() and not species.getConstant():
                        count = exact(number(ref.getStoichiometry(), f"a stoichiometry in {key!r}"))
                        net[species.getId()] += sign * count
            rate, before = self.rate(key), len(found)
            losses = {x: -n * self.per_amount(x) for x, n in net.items() if n < 0}
            for target, gain in ((x, n * self.per_amount(x)) for x, n in net.items() if n > 0):
                source = next((x for x, loss in losses.items() if loss == gain), "")
                losses.pop(source, None)
                found.append((source, target, gain * rate))
            found += [(source, "", loss * rate) for source, loss in losses.items()]
            if len(found) > before + 1 or any(abs(count) not in (0, 1) for count in net.values()):
                warn(
                    f"the reaction {key!r} moves several people at once; the equations are the "
                    "same, but sl.stochastic would move them one by one"
                )
        return found

    def model(self) -> Model:
        name = {key: symbol.name for key, symbol in self.symbols.items()} | {"": ""}
        defined: dict[str, sp.Expr] = {}
        sides: dict[str, sp.Expr] = {}
        for rule in self.sbml.getListOfRules():
            if rule.getVariable() not in self.things:
                raise ModelError(f"a rule sets {rule.getVariable()!r}, which is not defined")
            (sides if rule.isRate() else defined)[rule.getVariable()] = self.formula(
                rule.getMath(), {}
            )
        flows = self.flows()
        moving = {*sides, *(end for flow in flows for end in flow[:2])} - {""}
        starts = Starts(self, moving)
        events = Events(starts)
        flows = [(source, target, events.in_time(rate)) for source, target, rate in flows]
        sides, defined = ({k: events.in_time(v) for k, v in d.items()} for d in (sides, defined))
        if sides:
            for source, target, rate in flows:
                sides |= {
                    x: sides.get(x, 0) + sign * rate for x, sign in ((source, -1), (target, 1)) if x
                }
            lines = [
                f"d{name[key]}/dt = {as_text(sides[key])}" for key in self.things if key in sides
            ]
        else:
            lines = [f"{name[a]} -> {name[b]} : {as_text(rate)}" for a, b, rate in flows]
        lines[:0] = [f"{x} = {as_text(v)}" for x, v in events.courses.items()]

        # A rule that is only a number is how some tools write a parameter.
        defined = {k: v for k, v in defined.items() if not (v.is_number and v.is_nonnegative)}
        plain = [f"{name[key]} = {as_text(value)}" for key, value in defined.items()]
        model = self.valued([*plain, *lines], starts, defined)
        try:
            return self.linked(model, lines, starts, defined)
        except ModelError as error:
            warn(
                "the initial assignments were worked out once, and will not follow the parameters "
                f"that feed them, because as formulas they are refused ({error})"
            )
            return model

    def linked(
        self, plain: Model, lines: list[str], starts: Starts, rules: Mapping[str, sp.Expr]
    ) -> Model:
        """The model with each assignment as a definition, so that what feeds it acts."""
        meanings, valued = system_of(plain).meanings, {*plain.parameters, *plain.initial}
        head = []
        for key, rule in rules.items():
            x = self.symbols[key]
            constant = all(y.name in plain.parameters for y in meanings[x].free_symbols)
            line = f"{x} = {as_text(rule)}"
            head.append(link(line, x.name) if constant and not starts.varies(key) else line)
        waiting = [key for key, x in self.symbols.items() if x.name in valued]
        seen, defined, fed = {*waiting}, {*rules}, []
        for key in waiting:
            if (formula := starts.formula(key)) is None:
                continue
            x = self.symbols[key]
            line = f"{starts.name(key) if starts.varies(key) else x} = {as_text(formula)}"
            head.append(line if key in rules else link(line, x.name))
            if key in starts.moving:
                fed.append(x.name)
            else:
                defined.add(key)
            uses = {self.keys[y] for y in formula.free_symbols if y in self.keys} - rules.keys()
            waiting += sorted(more := (uses | starts.named.keys()) - seen)
            seen |= more
        model = self.valued([*head, *lines], starts, defined)
        if fed:
            warn(
                f"the initial value of {listed(fed)} is worked out from parameters, and "
                "follows them everywhere but in an explorer, where it needs a slider of its own"
            )
        return model

    def valued(self, lines: list[str], starts: Starts, defined: Collection[str]) -> Model:
        """The model that the lines describe, with the file's values and labels."""
        name = {key: symbol.name for key, symbol in self.symbols.items()}
        used = {word for line in lines for word in re.findall(r"\w+", line.partition("#")[0])}
        kept = [
            key for key, thing in self.things.items()
            if name[key] in used or isinstance(thing, libsbml.Parameter)
        ]  # fmt: skip
        fixed = [key for key in kept if key not in starts.moving and key not in defined]
        parameters, initial = (
            {name[key]: value for key in keys if (value := starts.value(key)) is not None}
            for keys in (fixed, [key for key in self.things if key in starts.moving])
        )
        labels = {name[key]: self.things[key].getName() for key in kept}
        labels = {
            k: v for k, v in labels.items() if v and v != k and (k in used or k in parameters)
        }
        return Model(
            "\n".join(lines), (), parameters | self.parameters, initial,
            title=self.sbml.getName(), labels=labels,
        )  # fmt: skip
