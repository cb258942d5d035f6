import tomllib

import pytest

import tdpsf
from tdpsf.study.source import bundled_studies


def boundaries(study, *names):
    tables = tomllib.loads(bundled_studies()[study])["boundary"]
    return {name: tables[name] for name in names}


# Each keeps the points at which its targets are tightest, on the coarsest grid and steps that they allow.
SLICES = {
    "velocity": {
        "boundary": boundaries("velocity", "framelet", "absorber", "nested"),
        "v": range(21),
        "sigma": [2],
        "time.dt": "0.2 / speed",
        "time.samples": 25,
    },
    "long_range": {
        "boundary": boundaries("long_range", "framelet", "absorber"),
        "boundary.framelet.interval": 0.2,
        "grid.dx": "0.8 / 3",
        "time.dt": 0.1,
        "time.samples": 61,
        "reference.large_box": 2,
        "reference.end": 20,
    },
    "soliton": {"v": [4, 10], "time.dt": "0.04 / v", "time.samples": 51},
    "potentials": {"depth": [15], "v": [2, 8], "sigma": [2], "boundary.ring": {"kind": "periodic"}},
    "cost": {
        "box": [25.6, 51.2],
        "strength": [0.1, 1],
        "share": [0.5],
        "digits": [6],
        "time.end": 20,
        "reference.large_box": 5,
    },
    "cost_2d": {
        "boundary": boundaries("cost_2d", "absorber", "nested"),
        "box": [16],
        "strength": [0.1],
        "share": [0.5],
        "digits": [2],
        "grid.dx": "0.8 / 3",
        "time": {"end": 8, "dt": 0.1, "samples": 5},
        "reference.large_box": 1.5,
    },
}


def pytest_itemcollected(item):
    if "datasets" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def datasets(client, tmp_path_factory):
    """A slice of each bundled study, by name."""
    folder = tmp_path_factory.mktemp("paper")

    def run(study):
        overrides = SLICES[study] | {"output.psi": "none"}
        return tdpsf.run(study, folder / study, client=client, overrides=overrides, progress=False).load()

    return {study: run(study) for study in SLICES}
