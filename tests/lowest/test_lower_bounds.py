"""The commands work at the dependencies' lower bounds. `make test-lowest` installs those for these tests."""

import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from packaging.requirements import Requirement
from packaging.version import Version

import tdpsf
from tdpsf_core import Equation, Grid, solve
from tdpsf_core.backend import why_plain

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = [line for name in ("cluster", "netcdf", "report") for line in PROJECT["optional-dependencies"][name]]
PLANE = """\
equation.initial = "exp(-r^2/2 + i*x)"
equation.nonlinearity = "-rho"
grid = { interior = 6, dimensions = 2 }
time = { end = 0.5, samples = 3 }
accuracy.tolerance = 1e-2
"""


def command(*words, folder):
    """What tdpsf prints. It must succeed, with no warning."""
    program = Path(sys.executable).with_name("tdpsf")
    done = subprocess.run([program, *words], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower(), done.stderr
    return done.stdout


@pytest.mark.parametrize("line", PROJECT["dependencies"] + EXTRAS)
def test_the_bound_itself_is_installed(line):
    requirement = Requirement(line)
    (bound,) = (each.version for each in requirement.specifier if each.operator == ">=")
    assert Version(version(requirement.name)) == Version(bound)


def test_the_compiled_backend_is_in_use():
    solve(lambda x: np.exp(-(x**2)), Equation(nonlinearity=lambda rho: -rho), Grid(8), [1], tolerance=1e-3)
    assert not why_plain()


def test_a_study_is_run_drawn_reported_and_exported(packet, store, tmp_path):
    study = packet("[observables]\nleft = 'outflow(+x)'\n", exact=True)
    assert "CPU time" in command("run", study, "-o", store, "--dry-run", folder=tmp_path)
    assert "2 ok" in command("run", study, "-o", store, folder=tmp_path)
    assert "3 ok" in command("run", study, "-o", store, "--set", "v=[6, 7]", folder=tmp_path)
    assert "3 ok" in command("status", store, folder=tmp_path)
    assert tdpsf.open(store).error.max() < 1e-6
    for words in (
        ("plot", "-o", "sweep.png"),
        ("plot", "-o", "wave.pdf", "--kind", "phase-space", "--select", "v=6"),
        ("report", "-o", "page.html"),
        ("export", "-o", "all.nc"),
    ):
        command(*words, store, folder=tmp_path)
        assert (tmp_path / words[2]).stat().st_size > 5000
    assert xr.load_dataset(tmp_path / "all.nc").error.max() < 1e-6


def test_a_nonlinear_plane_at_automatic_settings(store, tmp_path):
    (tmp_path / "plane.toml").write_text(PLANE)
    assert "1 ok" in command("run", "plane.toml", "-o", store, folder=tmp_path)
