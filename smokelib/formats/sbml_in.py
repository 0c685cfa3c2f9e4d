"""Read SBML through libSBML. What a Model cannot express is refused by name."""

import math
import re
import warnings
from collections import defaultdict
from typing import Any

import libsbml
import sympy as sp

from smokelib.errors import ModelError
from smokelib.expressions import FUNCTIONS, TIME, as_text, exact, number, power
from smokelib.model import Model
from smokelib.system import MAX_COMPARTMENTS

_MAX_NODES, _MAX_NESTING = 200_000, 150
_OPERATIONS: dict[int, Any] = {
    libsbml.AST_PLUS: sp.Add,
    libsbml.AST_TIMES: sp.Mul,
    libsbml.AST_MINUS: lambda a, b=None: -a if b is None else a - b,
    libsbml.AST_DIVIDE: lambda a, b: a / b,
    libsbml.AST_POWER: power,
    libsbml.AST_FUNCTION_POWER: power,
    libsbml.AST_FUNCTION_ROOT: lambda *a: power(a[-1], 1 / (a[0] if len(a) > 1 else sp.S(2))),
    libsbml.AST_FUNCTION_LN: sp.log,
    libsbml.AST_FUNCTION_LOG: lambda *a: sp.log(a[-1]) / sp.log(a[0] if len(a) > 1 else 10),
    libsbml.AST_FUNCTION_TAN: lambda a: sp.sin(a) / sp.cos(a),
    libsbml.AST_CONSTANT_E: lambda: sp.E,
    libsbml.AST_CONSTANT_PI: lambda: exact(math.pi),
    libsbml.AST_NAME_TIME: lambda: TIME,
} | {
    getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): FUNCTIONS[name]
    for name in ("exp", "sin", "cos", "tanh", "abs", "min", "max")
}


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
        "events": model.getNumEvents(),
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


class _Reader:
    def __init__(self, sbml: Any) -> None:
        self.sbml = sbml
        kinds = (sbml.getListOfSpecies(), sbml.getListOfParameters(), sbml.getListOfCompartments())
        self.things = {thing.getId(): thing for kind in kinds for thing in kind}
        self.reactions = {r.getId(): r for r in sbml.getListOfReactions()}
        self.taken = {TIME.name, *FUNCTIONS}
        # Ids that need no change are claimed first.
        ids = sorted(self.things, key=lambda key: key in self.taken)
        self.symbols = {key: self.fresh(key) for key in ids}
        self.keys = {symbol: key for key, symbol in self.symbols.items()}
        self.parameters: dict[str, float] = {}
        self.starts: dict[str, float | None] = {}
        self.rates: dict[str, sp.Expr] = {}
        self.nodes = 0

    def fresh(self, name: str) -> sp.Symbol:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return sp.Symbol(name)

    def formula(self, node: Any, scope: dict[str, sp.Expr]) -> sp.Expr:
        self.nodes += 1
        if node is None:
            raise ModelError("a reaction, rule or function in the SBML has no formula")
        if self.nodes > _MAX_NODES:
            raise ModelError("the SBML's formulas are too large once its functions are written out")
        kind, name = node.getType(), node.getName()
        if node.isNumber():
            return exact(number(node.getValue(), "a number in the SBML"))
        if kind == libsbml.AST_NAME:
            if name in scope or name in self.symbols:
                return scope.get(name, self.symbols.get(name))
            if name in self.reactions:
                return self.rate(name)
            raise ModelError(f"the SBML uses {name!r} without defining it")
        function = self.sbml.getFunctionDefinition(name) if kind == libsbml.AST_FUNCTION else None
        if function is None and kind not in _OPERATIONS:
            what = "delays" if kind == libsbml.AST_FUNCTION_DELAY else repr(name)
            raise ModelError(f"the SBML uses {what}, which smokelib does not support")
        parts = [self.formula(node.getChild(i), scope) for i in range(node.getNumChildren())]
        try:
            if function is None:
                return _OPERATIONS[kind](*parts)
            names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
            inner = dict(zip(names, parts, strict=True))
        except (TypeError, ValueError, IndexError) as error:
            raise ModelError(f"a formula in the SBML has wrong arguments: {error}") from None
        return self.formula(function.getBody(), inner)

    def rate(self, key: str) -> sp.Expr:
        if key not in self.rates:
            law, scope = self.reactions[key].getKineticLaw(), {}
            for i in range(law.getNumParameters() if law else 0):
                local = law.getParameter(i)
                clash = local.getId() in self.taken
                scope[local.getId()] = symbol = self.fresh(
                    f"{local.getId()}_{key}" if clash else local.getId()
                )
                if local.isSetValue():
                    self.parameters[symbol.name] = local.getValue()
            self.rates[key] = self.formula(law and law.getMath(), scope)
        return self.rates[key]

    def per_amount(self, key: str) -> sp.Expr:
        """What one unit of substance adds to a species: 1/size if it is a concentration."""
        species = self.things[key]
        place = self.things.get(species.getCompartment())
        if place is None:
            raise ModelError(f"the species {key!r} is in no compartment")
        amount = species.getHasOnlySubstanceUnits() or place.getSpatialDimensionsAsDouble() == 0
        return sp.S.One if amount else 1 / self.symbols[place.getId()]

    def start(self, key: str) -> float | None:
        """A value at time zero, if the file gives one."""
        if key in self.starts:
            return self.starts[key]
        thing = self.things[key]
        rule = self.sbml.getInitialAssignment(key) or self.sbml.getAssignmentRuleByVariable(key)
        if rule is not None:
            value = self.formula(rule.getMath(), {})
        elif not isinstance(thing, libsbml.Species):
            given = thing.getValue() if isinstance(thing, libsbml.Parameter) else thing.getSize()
            self.starts[key] = None if math.isnan(given) else given
            return self.starts[key]
        elif thing.isSetInitialAmount():
            value = exact(number(thing.getInitialAmount(), key)) * self.per_amount(key)
        elif thing.isSetInitialConcentration():
            value = exact(number(thing.getInitialConcentration(), key)) * self.per_amount(key)
            value *= self.symbols[thing.getCompartment()]
        else:
            return None
        known = {x: self.start(self.keys[x]) for x in value.free_symbols & self.keys.keys()}
        if None in known.values():
            return None
        value = value.xreplace(
            {x: exact(number(v, x.name)) for x, v in known.items()} | {TIME: sp.S.Zero}
        )
        self.starts[key] = number(value, f"the initial value of {key!r}")
        return self.starts[key]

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
                warnings.warn(
                    f"the reaction {key!r} moves several people at once; the equations are the "
                    "same, but sl.stochastic would move them one by one", stacklevel=5,
                )  # fmt: skip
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
        lines = [f"{name[key]} = {as_text(value)}" for key, value in defined.items()]
        flows = self.flows()
        moving = {*sides, *(end for flow in flows for end in flow[:2])} - {""}
        if sides:
            for source, target, rate in flows:
                sides |= {
                    x: sides.get(x, 0) + sign * rate for x, sign in ((source, -1), (target, 1)) if x
                }
            lines += [
                f"d{name[key]}/dt = {as_text(sides[key])}" for key in self.things if key in sides
            ]
        else:
            lines += [f"{name[a]} -> {name[b]} : {as_text(rate)}" for a, b, rate in flows]

        used = {*re.findall(r"\w+", "\n".join(lines))}
        fixed = [
            k for k, x in self.things.items() if name[k] in used or isinstance(x, libsbml.Parameter)
        ]
        fixed = [key for key in fixed if key not in moving and key not in defined]
        parameters, initial = (
            {name[key]: value for key in keys if (value := self.start(key)) is not None}
            for keys in (fixed, [key for key in self.things if key in moving])
        )
        labels = {
            name[key]: self.things[key].getName() for key in self.things if key in {*fixed, *moving}
        }
        labels = {
            k: v for k, v in labels.items() if v and v != k and (k in used or k in parameters)
        }
        return Model(
            "\n".join(lines), (), parameters | self.parameters, initial,
            title=self.sbml.getName(), labels=labels,
        )  # fmt: skip
