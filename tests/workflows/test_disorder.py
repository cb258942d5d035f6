"""`random_field` against its documented statistics and its definition."""

import hashlib
import itertools
import math
import struct
from statistics import NormalDist

import numpy as np
import pytest

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.study.expressions.disorder import random_field


def by_definition(seed, length, *position):
    """In Python's integers and with a wider window, so that no version of a library can change it."""
    key = int.from_bytes(hashlib.sha256(struct.pack(">dd", seed, len(position))).digest()[:8], "big")
    h, total = 2 / 3, 0.0
    near = [range(round(x / length / h) - 10, round(x / length / h) + 11) for x in position]
    for site in itertools.product(*near):
        z = key
        for index in site:
            z = (z + index * 0x9E3779B97F4A7C15) % 2**64
            z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
            z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
            z ^= z >> 31
        weight = NormalDist().inv_cdf(((z >> 12) + 0.5) / 2**52)
        total += weight * math.exp(-(math.dist(np.divide(position, length), np.multiply(site, h)) ** 2))
    return total * (h * math.sqrt(2 / math.pi)) ** (len(position) / 2)


@pytest.mark.parametrize("position", [(0.0,), (-1234.56,), (0.3, -7.1), (-2.0, 0.4, 31.0)])
def test_a_seed_means_the_same_for_ever(position):
    assert random_field(7, 1.3, *position) == pytest.approx(by_definition(7, 1.3, *position), abs=1e-11)


@pytest.mark.parametrize("direction", [(1,), (0.6, 0.8), (2 / 3, -1 / 3, 2 / 3)])
def test_mean_variance_correlation_and_kurtosis(direction):
    ndim, length = len(direction), 0.7
    # Points that are so far apart as to be independent.
    side = {1: 8000, 2: 64, 3: 12}[ndim]
    points = np.ix_(*[4.13 * length * np.arange(-side // 2, side // 2)] * ndim)
    field = random_field(3, length, *points)
    noise = 4 / math.sqrt(field.size)
    assert abs(field.mean()) < noise
    assert abs(np.mean(field**4) - 3) < math.sqrt(96) * noise
    assert abs(np.mean(field * random_field(4, length, *points))) < noise
    for d in (0, 0.5, 1, 2):
        shifted = random_field(
            3, length, *(x + d * length * e for x, e in zip(points, direction, strict=True))
        )
        assert abs(np.mean(field * shifted) - math.exp(-(d**2) / 2)) < math.sqrt(2) * noise


def test_a_value_depends_on_its_point_alone():
    x, y = np.linspace(-200, 200, 301)[:, None], np.linspace(-40, 310, 200)
    mesh = random_field(1, 0.5, x, y)  # Too many sites to hold at once.
    rows, columns = np.random.default_rng(0).integers(200, size=(2, 50))
    np.testing.assert_allclose(random_field(1, 0.5, x[rows, 0], y[columns]), mesh[rows, columns], atol=1e-13)
    np.testing.assert_allclose(random_field(1, 0.5, x.T, y[:, None]), mesh.T, atol=1e-13)


def study(potential, **parameters):
    equation = {"potential": potential, "initial": "exp(-x^2)"}
    return {"parameters": parameters, "equation": equation, "grid": {"interior": 8}, "time": {"end": 0.01}}


def test_workers_see_the_same_field(client, store):
    tables = study("random_field(seed, 2, x) * exp(-x^2/9)", seed=[1, 2])
    tables |= {"observables": {"V": "integral(random_field(seed, 2, x) * exp(-x^2))"}}
    results = tdpsf.run(tables, store, client=client, progress=False, overrides={"time.samples": 2})
    nodes, weights = np.polynomial.hermite.hermgauss(30)
    expected = [weights @ [by_definition(seed, 2, x) for x in nodes] for seed in (1, 2)]
    assert (results.status == "ok").all()
    np.testing.assert_allclose(results.V[:, 0], expected, atol=1e-6)


def test_a_parameter_may_still_have_its_name():
    (case,) = checked_plan(study("random_field * exp(-x^2)", random_field=3), {}).places
    assert case.problem.equation.potential(x=0.0) == 3


@pytest.mark.parametrize(
    ("potential", "message"),
    [
        ("random_field(x)", r"write random_field\(seed, length, x\)"),
        ("random_field(x, 1, 2)", "a number for its seed"),
        ("random_field(1, 0, x)", "a length above 0"),
        ("random_field(1, 1, i*x)", "real arguments"),
    ],
)
def test_mistakes(potential, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        checked_plan(study(potential), {})
