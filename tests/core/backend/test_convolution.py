import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tdpsf_core.backend import Convolver
from tdpsf_core.backend.compiled.convolution.line import plan_line
from tdpsf_core.backend.compiled.simd import LANES

# Our kernel with each radix as its last pass and before it; and sizes that it leaves to FFTW.
OWN = [8 * n for n in (8, 9, 10, 12, 14, 15, 18, 25, 49, 50, 128, 420, 4096)]
OTHERS = [8, 90, 16 * 11, 2 * 3**9]
# Rows and columns that do not fill the lanes or a bundle; and axes that are left to ducc0.
BLOCKS = [(32, 18), (2, 2), (18, 20), (7, 45), (210, 64), (22, 12), (12, 26), (8, 16, 10), (3, 22, 5)]


def noise(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize(
    ("shape", "threads"),
    [
        *(((n,), 1) for n in OWN + OTHERS),
        *((shape, 1) for shape in BLOCKS),
        ((490, 450), 3),
        ((50, 66, 42), 2),
    ],
    ids=str,
)
def test_a_convolution_multiplies_the_spectrum(shape, threads):
    rng, convolver = np.random.default_rng(0), Convolver(shape, threads)
    convolver.values[...] = expected = noise(rng, shape)
    for axis, points in enumerate(shape):
        factor = noise(rng, points)
        for call in convolver.prepare(axis, factor):
            call()
        expected = np.fft.ifft(factor * np.fft.fft(expected.swapaxes(axis, -1))).swapaxes(axis, -1)
    assert np.linalg.norm(convolver.values - expected) < 2e-15 * np.linalg.norm(expected)
    assert not convolver.rows[:, shape[-1] :].any()


@pytest.mark.parametrize("shape", [(112,), (90,), (22, 12), (8, 16, 10)], ids=str)
def test_phases_can_be_new_at_each_call(shape):
    rng, convolver = np.random.default_rng(0), Convolver(shape, 1)
    convolver.values[...] = expected = noise(rng, shape)
    for axis, points in enumerate(shape):
        terms = rng.normal(size=(2, points))
        convolve = convolver.prepare_phases(axis, terms)
        for a, b, c in (0.01, -0.02, 0.0), (3.0, 5.0, -7.0):
            convolve(a, b, c)
            factor = np.exp(1j * (a * terms[0] + b * terms[1] + c))
            expected = np.fft.ifft(factor * np.fft.fft(expected.swapaxes(axis, -1))).swapaxes(axis, -1)
    assert np.linalg.norm(convolver.values - expected) < 1e-14 * np.linalg.norm(expected)


@pytest.mark.parametrize("points", [112, 90])
@pytest.mark.parametrize("scale", [1e-3, 1e3, 1e11])
def test_new_phases_keep_the_norm_however_large_they_are(points, scale):
    rng, convolver = np.random.default_rng(0), Convolver((points,), 1)
    convolver.values[...] = first = noise(rng, points)
    convolver.prepare_phases(0, rng.normal(size=(2, points)))(scale, scale, scale)
    assert np.linalg.norm(convolver.values) == pytest.approx(np.linalg.norm(first), rel=2e-15, abs=0)


def test_which_sizes_take_our_kernel():
    assert [n for n in OWN + OTHERS if plan_line(n)] == OWN


@pytest.mark.slow
def test_the_kernels_of_processors_with_the_other_width_of_vector():
    found = ["X86_V4"] * (LANES == 4)
    files = [str(Path(__file__).with_name(f"test_{name}.py")) for name in ("convolution", "phases")]
    program = f"""
import numpy, pytest
numpy.show_config = lambda mode: {{"SIMD Extensions": {{"found": {found}}}}}
from tdpsf_core.backend.compiled.simd import LANES
assert LANES == {12 - LANES}
raise SystemExit(pytest.main(["-m", "not slow", "-p", "no:cacheprovider", *{files}]))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
