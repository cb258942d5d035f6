"""Kernels and plans on disk, as fresh processes meet them."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tdpsf_core.backend import files
from tdpsf_core.backend.compiled.kernels import Kernel

pytestmark = pytest.mark.compiled

# Prints whether Numba's compiler ran, once a free Gaussian has been found right.
FLIGHT = """
import sys
import numpy as np
from tdpsf_core import Grid
from tdpsf_core.stepping.wave import Wave

wave = Wave(Grid(8, 15.75, 0.25).mesh())  # FFTW transforms these 126 points.
(x,) = wave.mesh.x
wave.psi[...], wave.pending_drift = np.exp(-x**2 / 2), 1.0
wave.synchronize()
assert np.abs(wave.psi - np.exp(-x**2 / (2 + 2j)) / np.sqrt(1 + 1j)).max() < 1e-14
print("numba.np.arraymath" in sys.modules)
"""


def run(program, cache):
    environment = os.environ | {"TDPSF_CACHE": str(cache)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def versions(folder):
    return {path: path.stat().st_ino for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TDPSF_CACHE", str(tmp_path))
    return tmp_path


@pytest.mark.slow
def test_a_second_process_neither_compiles_nor_plans(cache):
    assert run(FLIGHT, cache) == "True"
    saved = versions(cache)
    assert {path.parent.name for path in saved} == {"kernels", "wisdom"}
    assert run(FLIGHT, cache) == "False"
    assert versions(cache) == saved


def test_importing_loads_no_slow_library(cache):
    slow = "{'dask', 'numba', 'pyfftw', 'scipy.fft', 'scipy.linalg', 'scipy.special'}"
    assert run(f"import sys, tdpsf_core; print(sorted({slow} & set(sys.modules)))", cache) == "[]"


def test_damaged_and_foreign_files_are_ignored(cache, monkeypatch):
    files.save("kind", "other", b"foreign")
    (other,) = versions(cache)
    files.save("kind", "key", b"some\nbytes")
    (path,) = versions(cache).keys() - {other}
    good = path.read_bytes()
    for content in (b"", good[:-1], good + b"x", other.read_bytes()):
        path.write_bytes(content)
        assert files.load("kind", "key") is None
    path.write_bytes(good)
    assert files.load("kind", "key") == b"some\nbytes"
    monkeypatch.setattr(files, "_processor", lambda: "another processor")
    assert files.load("kind", "key") is None


def test_a_reader_never_sees_half_a_write(cache):
    contents = [bytes([n]) * 100_000 for n in range(4)]

    def write_and_read(content):
        files.save("kind", "key", content)
        return files.load("kind", "key")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, 25 * contents)) <= set(contents)
    assert len(versions(cache)) == 1


def scaling_kernel(factor, body="FACTOR * x"):
    namespace = {"__name__": "numpy", "FACTOR": factor}
    exec(f"def helper(x): return {body}\ndef first(values): return helper(values[0])", namespace)
    return Kernel(namespace["first"], "f8[::1]")


@pytest.mark.parametrize("body", ["FACTOR * x", "(lambda: FACTOR * x)()"])
def test_a_kernel_follows_the_constants_of_its_helpers(cache, body):
    assert [scaling_kernel(factor, body)(np.ones(1)) for factor in (2.0, 3.0, 2.0)] == [2.0, 3.0, 2.0]
    assert len(versions(cache)) == 2


def test_a_cache_that_cannot_be_written_does_no_harm(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("TDPSF_CACHE", str(cache / "file" / "folder"))
    assert scaling_kernel(5.0)(np.ones(1)) == 5.0


@pytest.mark.parametrize("wrong", [np.ones(4)[::2], np.ones(2, np.int64), np.ones((2, 2))])
def test_a_kernel_is_not_bound_to_an_array_that_it_would_misread(wrong):
    kernel = scaling_kernel(2.0)
    assert kernel.bind(np.ones(2))() == 2.0
    with pytest.raises(TypeError, match="signature"):
        kernel.bind(wrong)
