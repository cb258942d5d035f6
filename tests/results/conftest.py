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


@pytest.fixture(scope="session")
def spectra_study():
    """A packet with the spectrum 4 exp(−4 (k − 2)²) meets a barrier, while a tone sounds."""
    return {
        "parameters": {"height": [2, 3]},
        "equation": {"initial": "exp(-(x + 18)^2/8 + 2j*x)", "potential": "height * sech(x)^2"},
        "grid": {"interior": 10},
        "time": {"end": 40, "samples": 41},
        "accuracy": {"tolerance": 1e-4},
        "observables": {"tone": "cos(1.5 * t)"},
        "spectra": {
            "momentum": {"start": -4, "stop": 4, "num": 81},
            "frequency": {"start": 0, "stop": 3, "num": 31},
            "of": ["tone"],
        },
    }


@pytest.fixture(scope="session")
def spectra_store(client, tmp_path_factory, spectra_study):
    path = tmp_path_factory.mktemp("results") / "spectra.zarr"
    tdpsf.run(spectra_study, path, client=client, progress=False)
    return path


@pytest.fixture(scope="session")
def plane_spectrum_store(client, tmp_path_factory):
    """A free packet leaves, with the spectrum exp(−|k − (4, −3)|²)."""
    momenta = {"x": {"start": -1, "stop": 8, "step": 0.25}, "y": {"start": -7, "stop": 1, "step": 0.25}}
    study = {
        "equation": {"initial": "exp(-r^2/2 + 4j*x - 3j*y)"},
        "grid": {"interior": 6, "dimensions": 2},
        "time": {"end": 8, "samples": 3},
        "accuracy": {"tolerance": 1e-3},
        "spectra": {"momentum": momenta},
    }
    path = tmp_path_factory.mktemp("results") / "plane_spectrum.zarr"
    tdpsf.run(study, path, client=client, progress=False)
    return path


@pytest.fixture(scope="session")
def search_study():
    """The centre is a cos(√k t), so at t = 1 it is 1/2 if k = arccos(1/2a)². For a = 0.5 that is too low."""
    return {
        "parameters": {
            "a": [0.5, 1, 2],
            "k": {"between": [0.5, 3], "crossing": "final_X - 0.5", "within": 1e-2},
        },
        "equation": {"potential": "k * x^2 / 2", "initial": "exp(-(x - a)^2 / 2)"},
        "grid": {"interior": 8, "half_width": 12.8, "dx": 0.2},
        "time": {"end": 1, "samples": 3, "dt": 0.02, "order": 4},
        "boundary": {"kind": "periodic"},
        "accuracy": {"tolerance": 1e-4, "check": False},
        "observables": {"X": "position(x)"},
    }


@pytest.fixture(scope="session")
def search_store(client, tmp_path_factory, search_study):
    path = tmp_path_factory.mktemp("results") / "search.zarr"
    tdpsf.run(search_study, path, client=client, progress=False)
    return path


@pytest.fixture
def ds(swept):
    return tdpsf.open(swept)
