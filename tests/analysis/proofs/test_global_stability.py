import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.analysis.proofs.stability import global_stability as module
from smokelib.analysis.proofs.stability.checker import Certificate, Piece, Rejected, check
from smokelib.analysis.proofs.stability.setting import Total


def typed(text, infected, deaths="", initial=None, **values):
    lines = [*text.split(";"), *(f"{x} -> : mu*{x}" for x in deaths.split())]
    return sl.Model("\n".join(lines), infected.split(), values, initial)


def seir(more="", **changes):
    text = f"-> S : mu; S -> E : b*S*I; E -> I : s*E; I -> R : g*I; {more}"
    return typed(text, "E I", "S E I R", **{"mu": 0.1, "b": 0.9, "s": 0.3, "g": 0.2} | changes)


def relapse(N, b, r):
    text = "-> P : mu*N; P -> S : b*P*S/N; S -> Q : g*S; Q -> S : r*Q*S/N"
    return typed(text, "S", "P S Q", N=N, mu=0.02, g=0.2, b=b, r=r)


def sis(rate, **values):
    return typed(f"-> S : mu; S -> I : {rate}; I -> S : mu*I", "I", "S I", mu=0.1, **values)


GROUPS = ";".join(
    f"-> S{i} : mu*{i}; S{i} -> E{i} : S{i}*(a{i}*I1 + b{i}*I2); E{i} -> I{i} : s*E{i};"
    f"I{i} -> R{i} : g*I{i}"
    for i in (1, 2)
)
PROVED = {
    "sir": (lambda: sl.load("sir_endemic"), "exact"),
    "sis with deaths": (
        lambda: typed("-> S : 1; S -> I : b*S*I; I -> S : g*I; I -> : a*I", "I", "S I",
                      b=0.5, g=0.2, a=0.1, mu=0.1), "exact"),
    "seir": (seir, "exact"),
    "host and vector": (
        lambda: typed("N = S + I + R; -> S : mu; S -> I : b*S*W/N; I -> R : g*I; -> U : A;"
                      "U -> W : c*U*I/N; U -> : nu*U; W -> : nu*W", "I W", "S I R",
                      mu=0.02, b=0.3, g=0.2, A=1, c=0.4, nu=0.2), "exact"),
    "habte, which is irrational": (lambda: sl.load("habte2022"), "exact"),
    "endale": (lambda: sl.load("endale2024"), "exact"),
    "tuberculosis": (
        lambda: typed("-> S : 1; S -> E : (1 - p)*b*S*I; S -> I : p*b*S*I; E -> I : k*E;"
                      "I -> R : g*I; R -> I : r*R", "E I R", "S E I R",
                      p=0.1, b=0.1, k=0.01, g=0.5, r=0.01, mu=0.02), "exact"),
    "nyamai": (lambda: sl.load("nyamai2021").with_values(beta=0.5), "numeric"),
    "gishene": (lambda: sl.load("gishene2025"), "numeric"),
    "seirs": (lambda: seir("R -> S : 0.1*R"), "numeric"),
    "yildiz": (lambda: sl.load("yildiz2020").with_values(theta=4), "numeric"),
    "eight compartments": (
        lambda: typed(GROUPS, "E1 I1 E2 I2", "S1 E1 I1 R1 S2 E2 I2 R2",
                      mu=0.02, s=0.3, g=0.2, a1=0.5, b1=0.1, a2=0.2, b2=0.7), "exact"),
    "saturating": (lambda: sis("b*S*I/(1 + I)", b=1), None),
    "one less the rest": (
        lambda: typed("dS/dt = mu - b*S*I - mu*S + w*(1 - S - I); dI/dt = b*S*I - (g + mu)*I",
                      "I", mu=0.02, w=0.1, b=0.5, g=0.2), "exact"),
}  # fmt: skip


def assert_bears_out(model, proof):
    """V is least at the equilibrium and falls, by complex-step derivatives at random states."""
    states = list(map(sp.Symbol, model.compartments))
    centre = np.array([proof.equilibrium[x] for x in model.compartments])
    rng = np.random.default_rng(0)
    spread = np.exp(rng.normal(0, 1.5, (2000, len(centre))))
    points = np.where(centre, centre, centre.max()) * spread
    for total in (part.split(" = ")[0] for part in proof.region.split(", ") if " = " in part):
        members = [model.compartments.index(name) for name in total.split(" + ")]
        points[:, members] *= centre[members].sum() / points[:, members].sum(1, keepdims=True)
    values = {sp.Symbol(name): value for name, value in model.parameters.items()}
    sides = [model.equations[x.name].xreplace(values) for x in states]
    V, field = (sp.lambdify(states, f, "numpy", docstring_limit=0) for f in (proof.function, sides))
    height = V(*points.T)
    slopes = [V(*(points + 1e-60j * axis).T).imag / 1e-60 for axis in np.eye(len(states))]
    rates = [slope * speed for slope, speed in zip(slopes, field(*points.T), strict=True)]
    assert (height > 0).all() and abs(V(*centre)) < 1e-9 * np.median(height)
    assert np.sum(rates, 0).min() < 0
    assert (np.sum(rates, 0) <= 1e-9 * np.abs(rates).sum(0)).all()


@pytest.mark.parametrize("name", PROVED)
def test_an_endemic_state_is_proved(name):
    make, evidence = PROVED[name]
    proof = sl.global_stability(model := make())
    assert proof.holds and "endemic" in proof.reason and evidence in (proof.evidence, None)
    assert_bears_out(model, proof)


def test_the_weights_of_seir_are_the_textbook_ones():
    V = sl.global_stability(seir()).formulas["V"]
    E, I, mu, s, b, g, S_star, E_star, I_star = sp.symbols("E I mu s b g S_star E_star I_star")
    ratio = (V.diff(I) / (1 - I_star / I)) / (V.diff(E) / (1 - E_star / E))
    endemic = {S_star: (mu + s) * (mu + g) / (b * s), E_star: (mu + g) * I_star / s}
    assert sp.cancel(sp.cancel(ratio).subs(endemic) - (mu + s) / s) == 0


@pytest.mark.parametrize("more", ["", "R -> S : 0.1*R"])
def test_the_smoking_free_state_when_r0_is_exactly_one(more):
    proof = sl.global_stability(model := seir(more, b=0.4))
    assert sl.r0(model) == pytest.approx(1) and proof.holds and proof.equilibrium["I"] == 0
    assert more or proof.reason.endswith("R0 ≤ 1")
    assert_bears_out(model, proof)


def test_just_above_the_threshold_it_is_the_endemic_state():
    proof = sl.global_stability(seir(b=0.400000000001))
    assert proof.holds and 0 < proof.equilibrium["I"] < 1e-11


def test_a_second_stable_state_disproves_it_even_if_the_rates_are_tiny():
    proof = sl.global_stability(model := relapse(1e9, 0.2, 1))
    assert proof.holds is False and proof.function is None and "stable too" in proof.reason
    assert proof.counterexample == pytest.approx(sl.equilibria(model)[-1].state)


def test_the_other_reasons_for_false():
    unstable = sl.global_stability(sl.load("gishene2025").with_values(phi=2.79))
    assert unstable.holds is False and "unstable" in unstable.reason
    line = sl.global_stability(sl.load("sir"))
    assert line.holds is False and line.counterexample != line.equilibrium
    assert line.counterexample["I"] == 0 and sum(line.counterexample.values()) == 1000
    assert sl.global_stability(typed("dx/dt = 1 + x", "")).holds is False


def test_an_equilibrium_with_more_than_everyone_in_it_disproves_nothing():
    values = {"b": 1, "a": 0.5, "g": 0.2}
    reduced = sl.global_stability(typed("dI/dt = b*I*(1 - I)*(1 - a*I) - g*I", "I", **values))
    assert reduced.holds is None and "only where 1 - I is negative" in reduced.reason
    assert reduced.equilibrium["I"] == pytest.approx((3 - 2.6**0.5) / 2)
    whole = typed("S -> I : b*I*S*(1 - a*I); I -> S : g*I", "I", "", {"S": 1, "I": 0}, **values)
    assert (proof := sl.global_stability(whole)).holds
    assert_bears_out(whole, proof)
    bistable = sl.global_stability(typed("dx/dt = x*(1 - x)*(2*x - 1)*(2 - x)*(3 - x)", "x"))
    assert bistable.holds is False and bistable.counterexample == {"x": 1}


def test_a_conserved_difference_is_not_taken_to_be_positive():
    text = "S -> I : b*S*I + a*S; -> C : b*S*I + a*S"
    proof = sl.global_stability(typed(text, "I", "", {"S": 9, "I": 1, "C": 3}, a=0.1, b=1))
    assert proof.holds and "I = -2" in proof.region and proof.evidence == "numeric"


def test_the_function_is_not_named_after_a_compartment():
    text = "-> S : mu; S -> V : S; S -> I : 9*S*I; V -> I : V*I"
    proof = sl.global_stability(typed(text, "I", "S V I", mu=0.1))
    assert "V - V* - V* ln" in str(proof) and "dL/dt = -" in str(proof)
    assert "dV" not in str(proof) + proof.latex()


def test_a_conserved_v_is_no_proof():
    proof = sl.global_stability(typed("dx/dt = x*(1 - y); dy/dt = y*(x - 1)", ""))
    assert proof.holds is None and "LaSalle" in proof.reason


def test_what_is_out_of_reach_says_so():
    for rate in ("S*I*exp(-I)", "S*min(I, 0.1)", "S*I*sqrt(2)"):
        assert "ratios of polynomials" in sl.global_stability(sis(rate)).reason
    assert sl.global_stability(sis("S*max(I, 0)")).holds
    assert "limit" in sl.global_stability(seir(b=0.77), work=0.001).reason
    for model, message in [
        (sis("S*I*(t >= 3)"), "time"),
        (sis("b*S*I"), "no value for 'b'"),
        (typed("S -> I : S*I; I -> S : I", "I"), "initial value"),
    ]:
        with pytest.raises(sl.ModelError, match=message):
            sl.global_stability(model)


def test_what_is_set_aside_must_follow():
    proof = sl.global_stability(seir("R -> A : R; A -> R : A; -> C : b*S*I"))
    assert proof.holds and "C" not in proof.equilibrium and "Nothing is claimed of C" in str(proof)
    assert proof.equilibrium["A"] == pytest.approx(proof.equilibrium["R"])
    assert sl.global_stability(seir("-> A : A - I")).holds is False


def test_the_proof_is_written_three_ways():
    proof = sl.global_stability(sl.load("sir_fatal"))
    assert "dV/dt = - B (S*/S + S/S* - 2)" in str(proof)
    bracket = r"\left(\frac{S^{*}}{S} + \frac{S}{S^{*}} - 2\right)"
    assert bracket in proof.latex() and bracket in proof._repr_html_()
    assert proof.latex().isascii() and proof.latex().count("{") == proof.latex().count("}")


def test_true_is_never_said_of_a_random_model_with_a_second_attractor():
    rng, verdicts = random.Random(1), []
    extras = ["Q -> P : k*Q", "Q -> S : k*Q", "P -> S : 9*k*P*S^2", "S -> Q : k*S*Q", "S -> : k*S"]
    for _ in range(12):
        text = "-> P : mu; P -> S : b*P*S; S -> Q : g*S; Q -> S : r*Q*S;" + rng.choice(extras)
        values = {name: round(10 ** rng.uniform(-1.3, -0.3), 2) for name in "bgk"}
        model = typed(text, "S", "P S Q", mu=0.05, r=rng.choice([0.1, 1, 3]), **values)
        verdicts.append((proof := sl.global_stability(model)).holds)
        stable = [each for each in sl.equilibria(model, "search") if each.stable]
        if proof.holds:
            assert [each.state for each in stable] == [pytest.approx(proof.equilibrium, abs=1e-8)]
            assert_bears_out(model, proof)
            start = model.with_values(P=0.05, S=0.9, Q=0.05)
            end = sl.simulate(start, [0, 1e5]).iloc[-1].to_dict()
            assert end == pytest.approx(proof.equilibrium, abs=1e-5)
        assert len(stable) < 2 or proof.holds is False
    assert verdicts.count(True) >= 3 and False in verdicts


def passed(model, monkeypatch):
    """Every certificate that the checker passes on the way to the model's proof."""
    found = []

    def spy(system, certificate):
        steps = check(system, certificate)
        found.append((system, certificate))
        return steps

    monkeypatch.setattr(module, "check", spy)
    assert sl.global_stability(model).holds
    return found


def changed(piece, weight, one):
    """The piece and its weight, with one of their numbers changed, in every way."""
    yield piece, weight + one / 10**40
    yield piece, -weight
    if piece.kind in ("square", "quadratic"):
        yield piece._replace(data=(piece.data[0] + 1, *piece.data[1:])), weight
    if piece.kind == "mean":
        (power, n), *rest = piece.data
        yield piece._replace(data=((power, n + 1), *rest)), weight
    if piece.kind not in ("bowl", "quadratic"):
        yield piece._replace(power=(piece.power[0] + 1, *piece.power[1:])), weight


@pytest.mark.parametrize("name", ["sirs", "habte2022", "nyamai2021"])
def test_the_checker_rejects_a_certificate_with_one_number_changed(name, monkeypatch):
    for system, certificate in passed(sl.load(name), monkeypatch)[: 1 + (name != "habte2022")]:
        for side in ("function", "decline"):
            part = getattr(certificate, side)
            for piece, weight in part.items():
                others = {p: w for p, w in part.items() if p != piece}
                for new, value in changed(piece, weight, system.numbers.field.one):
                    with pytest.raises(Rejected):
                        check(system, certificate._replace(**{side: others | {new: value}}))


def test_the_checker_rejects_a_true_identity_that_is_no_proof(monkeypatch):
    system, _ = passed(typed("dx/dt = -x; dy/dt = x - y - y^2", "x y"), monkeypatch)[0]
    one, x = system.numbers.field.one, system.setting.core.index(sp.Symbol("x"))
    power = tuple(int(i == x) for i in system.places)
    blind_to_y = Certificate({Piece("bowl", (0, 0), x): one}, {Piece("product", power): one})
    with pytest.raises(Rejected, match="proper"):
        check(system, blind_to_y)


def test_the_checker_takes_neither_a_sign_nor_a_total_on_trust(monkeypatch):
    system, certificate = passed(typed("dx/dt = -x", "x"), monkeypatch)[0]
    (piece, weight), *_ = certificate.decline.items()
    square = Piece("product", (2,))
    with pytest.raises(Rejected, match="weight"):
        check(system, Certificate(certificate.function, {piece: weight, square: -weight}, square))
    repelling = Total(sp.Symbol("x"), sp.S.Zero, sp.S.NegativeOne)
    system.setting = replace(system.setting, totals=(repelling,))
    with pytest.raises(Rejected, match="level"):
        check(system, certificate)
