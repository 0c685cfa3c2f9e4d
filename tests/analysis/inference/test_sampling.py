import numpy as np
import pytest

import smokelib as sl


def test_a_latin_hypercube_has_one_value_in_each_slice():
    samples = sl.latin_hypercube({"a": (0, 50), "b": (100, 150)}, 50)
    assert sorted(samples["a"] // 1) == sorted(samples["b"] // 1 - 100) == list(range(50))
    assert samples.equals(sl.latin_hypercube({"a": (0, 50), "b": (100, 150)}, 50))


def test_sobol_indices_of_the_ishigami_function():
    def ishigami(s):
        return np.sin(s.x) + 7 * np.sin(s.y) ** 2 + 0.1 * s.z**4 * np.sin(s.x)

    x, y, xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    result = sl.sobol(ishigami, dict.fromkeys("xyz", (-np.pi, np.pi)), 8192)
    np.testing.assert_allclose(
        result, np.array([[x, x + xz], [y, y], [0, xz]]) / (x + y + xz), atol=0.01
    )


def test_prcc_agrees_with_the_inverse_of_the_rank_correlations():
    samples = sl.latin_hypercube(dict.fromkeys("abc", (1, 2)), 300)
    output = np.exp(3 * samples.a) / samples.b**2
    precision = np.linalg.inv(samples.assign(y=output).corr("spearman"))
    expected = -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])
    np.testing.assert_allclose(sl.prcc(samples, output), expected)
    assert list(sl.prcc(samples, samples.a)) == pytest.approx([1, 0, 0])
    with pytest.raises(sl.ModelError, match="row 0 is not finite"):
        sl.prcc(samples, output * np.nan)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.assign(b=x["b"].mask(x.index == 3)), "'b' has gaps"),
        (lambda x: x.assign(b="north"), "numbers"),
        (lambda x: x.set_axis(["a", "a"], axis=1), "same column twice"),
    ],
)
def test_prcc_refuses_samples_that_it_cannot_rank_or_name(spoil, cause):
    samples = sl.latin_hypercube({"a": (0, 1), "b": (0, 1)}, 20)
    with pytest.raises(sl.ModelError, match=cause):
        sl.prcc(spoil(samples), samples["a"])
