import inspect
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tdpsf import StudyError
from tdpsf.study.expressions.expression import Expression
from tdpsf.study.expressions.functions import VARIABLES
from tdpsf.study.external import External

X = np.linspace(-2, 2, 9)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("-x**2 / 2 + a", -(X**2) / 2 + 3),
        ("sech(x) * exp(1j*a*x)", np.exp(3j * X) / np.cosh(X)),
        ("where(abs(x) < 1, a, -pi)", np.where(abs(X) < 1, 3, -np.pi)),
        ("(x > -1) + (x > 1) - (x == 0)", [0, 0, 0, 1, 0, 1, 1, 2, 2]),
        ("−x – a", -X - 3),
        ("-1 < x <= 1", [0, 0, 0, 1, 1, 1, 1, 0, 0]),
        ("x < -1 or x > 0 and not x > 1", [1, 1, 0, 0, 0, 1, 1, 0, 0]),
        ("max(x, 0)\n  + 1", np.maximum(X, 0) + 1),
    ],
)
def test_formulas_agree_with_numpy(source, expected):
    formula = Expression.parse(source).bind({"a": 3.0}, VARIABLES)
    np.testing.assert_allclose(formula(x=X), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("-x^2/2 + 2^-a^2", "-x**2 / 2 + 2**-a**2"),
        ("−x² · a⁻¹", "-x**2 * a**-1"),
        ("np.exp(-x) * math.pi + scipy.special.erf(π*x)", "exp(-x) * pi + erf(pi*x)"),
        ("np.maximum(ln(x), np.e)", "max(log(x), exp(1))"),
        ("exp(I*a*x) + i", "exp(1j*a*x) + 1j"),
        ("x / 2i", "x / (2*1j)"),
        ("-abs(psi)**2 + np.abs(psi)^4 - |ψ|² * abs(psi)", "-rho + rho**2 - rho * sqrt(rho)"),
        ("abs(psi)**(2*a)", "rho**(2*a/2)"),
        ("|x - 1| ≤ a", "abs(x - 1) <= a"),
    ],
)
def test_other_spellings_give_the_same_formula(typed, clean):
    typed, clean = (Expression.parse(text).bind({"a": 3.0}, ("x", "rho")) for text in (typed, clean))
    assert typed == clean


def test_parameters_may_be_called_i_lambda_or_sigma():
    assert Expression.parse("i + I*lambda - σ").number({"i": 1.0, "I": 2.0, "lambda": 3.0, "σ": 0.5}) == 6.5


def test_psi_is_a_variable_only_where_it_is_offered():
    psi, expression = np.exp(1j * X) * X, Expression.parse("real(conj(psi) * psi) + abs(psi)**2")
    np.testing.assert_allclose(expression.bind({}, ("x", "psi"))(psi=psi), 2 * X**2)
    np.testing.assert_allclose(expression.bind({}, ("psi", "rho"))(psi=psi, rho=X**2), 2 * X**2)
    with pytest.raises(StudyError, match="write rho"):
        expression.bind({}, ("x", "rho"))


def test_a_repeated_part_is_computed_once():
    seen = []
    spy = External("spy", lambda x: seen.append(x) or x)
    assert Expression.parse("f(x - 1) * f(x - 1) + f(x)").bind({"f": spy}, ("x",))(4.0) == 13
    assert seen == [3, 4]


def test_a_formula_shows_and_holds_only_what_it_uses():
    expression = Expression.parse("a * rho + x")
    formula = expression.bind({"a": 1.0, "unused": 2.0}, VARIABLES)
    assert list(inspect.signature(formula).parameters) == ["x", "rho"]
    assert pickle.loads(pickle.dumps(formula)) == expression.bind({"a": 1.0, "unused": 5.0}, VARIABLES)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("eval(a)", "unknown function"),
        ("a.real", "not allowed"),
        ("[a for a in (1, 2)]", "not allowed"),
        ("(lambda: 1)()", "cannot read"),
        ("'text'", "not allowed"),
        ("os.system(a)", "without a prefix"),
        ("Exp(a)", "did you mean 'exp'"),
        ("exp[a]", "round brackets"),
        ("a(1 + a)", r"write a\*\(...\) for a product"),
        ("e^a", r"write exp\(a\)"),
        ("psi", "'psi' cannot be used here"),
        ("abs(psi)**2", r"abs\(psi\)\*\*2, cannot be used here"),
        ("exp(a, a)", "takes 1 argument"),
        ("sinn(a)", "did you mean 'sin'"),
        ("2a", "cannot read"),
        ("1,5", "decimals with a point"),
        ("j * a", "imaginary unit as 1j"),
        ("x", "cannot be used here"),
        ("9**9**9", "finite real number"),
        ("floor(a + i)", "gives floor a complex number"),
        ("1 / 0", "finite real number"),
        ("1j", "finite real number"),
        ("random(a, 1 + x)", "cannot depend on 'x'"),
        ("random(1j, a)", "finite real number"),
        ("random(0 / 0, a)", "finite real number"),
        ("auto", "optional key"),
        pytest.param("-" * 500 + "1", "nested", id="deep"),
        pytest.param("1+" * 5000 + "1", "limit", id="long"),
    ],
)
def test_refusals_name_the_cause(source, message):
    with pytest.raises(StudyError, match=message):
        Expression.parse(source).number({"a": 3.0})


def draw(seed, stream):
    return Expression.parse("random(seed, stream)").number({"seed": seed, "stream": stream})


def test_random_numbers_never_change():
    # The first 53 bits of: head -c 16 /dev/zero | sha256sum
    assert draw(0.0, 0.0) == draw(-0.0, 0.0) == (0x374708FFF7719DD5 >> 11) / 2**53
    assert draw(1.0, 2.0) == 0.969062059572064


def test_random_numbers_are_uniform_and_independent():
    table = np.array([[draw(seed, stream) for seed in range(1000)] for stream in range(4)])
    assert np.unique(table).size == table.size
    assert 0 <= table.min() < table.max() < 1
    assert stats.kstest(table.ravel(), "uniform").pvalue > 0.01
    correlations = np.corrcoef([*table, np.roll(table[0], 1)])
    np.testing.assert_allclose(correlations, np.eye(5), atol=0.1)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(
        st.sampled_from(
            [*"a19.j()+-*/%<,[] \0−^²|iI", "np.", "psi", "lambda", "**", "exp(", "where(", " not ", " or "]
        )
    )
)
def test_any_text_gives_a_finite_number_or_a_study_error(tokens):
    try:
        value = Expression.parse("".join(tokens)).number({"a": 3.0})
    except StudyError:
        return
    assert np.isfinite(value)


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "a", "pi", "2.0", "0.5"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "np.sin", "np.exp", "np.abs"]), inner)
    ),
    max_leaves=12,
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(ARITHMETIC)
def test_any_arithmetic_agrees_with_python_however_it_is_typed(source):
    typed = source.replace("**", "^").replace("-", "−").replace(" ", "")
    formula = Expression.parse(typed).bind({"a": 3.0}, ("x",))
    numbers = {
        "x": X,
        "a": np.float64(3),
        "pi": np.float64(np.pi),
        "two": np.float64(2),
        "half": np.float64(0.5),
    }
    with np.errstate(all="ignore"):
        expected = eval(source.replace("2.0", "two").replace("0.5", "half"), {"np": np, **numbers})
    np.testing.assert_array_equal(formula(x=X), expected)
