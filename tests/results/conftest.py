import pytest

import tdpsf

TITLE = '=1+1 <img src=x onerror="document.title=1"> σ</script>'
LABEL = "@absorbing; =2 <b>"
STUDY = {
    "title": TITLE,
    "parameters": {"v": [6, 8, 9]},
    # The last case divides by zero, and the absorber's cases raise alarms.
    "equation": {"initial": "exp(-x**2/2 + 1j*v*x) / (9 - v)"},
    "grid": {"interior": 12, "half_width": 25.6, "dx": 0.1},
    "time": {"end": "24 / v", "samples": 9},
    "boundary": {"nested": {}, LABEL: {"kind": "absorber"}},
    "observables": {"inside": "integral(rho)"},
    "output": {"psi": "samples"},
}


@pytest.fixture(scope="session")
def texts():
    return TITLE, LABEL


@pytest.fixture(scope="session")
def swept(client, tmp_path_factory):
    """A real store, with cases that are ok, in alarm and failed."""
    path = tmp_path_factory.mktemp("results") / "swept.zarr"
    tdpsf.run(STUDY, path, client=client, progress=False)
    return path


@pytest.fixture(scope="session")
def trapped(client, tmp_path_factory):
    """A store with no observable. A ground state rests in a trap, or swings in it, and keeps its mass."""
    study = {
        "parameters": {"shift": [0, 2]},
        "equation": {"potential": "x^2/2", "initial": "exp(-(x - shift)^2/2)"},
        "grid": {"interior": 8, "half_width": 12.8, "dx": 0.1},
        "boundary": {"kind": "periodic"},
        "time": {"end": 2, "samples": 21},
        "output": {"psi": "samples"},
    }
    path = tmp_path_factory.mktemp("results") / "trapped.zarr"
    tdpsf.run(study, path, client=client, progress=False)
    return path


@pytest.fixture(scope="session")
def plane_store(client, tmp_path_factory):
    """A packet with the velocity (2, −1), on an oblong."""
    study = {
        "equation": {"initial": "exp(-r^2/2 + 2j*x - 1j*y)"},
        "grid": {"interior": {"x": 9, "y": 7.5}, "half_width": 16, "dx": 0.25},
        "time": {"end": 1, "samples": 3},
        "accuracy": {"tolerance": 1e-3},
        "boundary": {"kind": "periodic"},
        "output": {"psi": "samples"},
    }
    path = tmp_path_factory.mktemp("results") / "plane.zarr"
    tdpsf.run(study, path, client=client, progress=False)
    return path


@pytest.fixture
def ds(swept):
    return tdpsf.open(swept)
