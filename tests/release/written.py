"""The runs behind this folder's files. Release 0.1 made those by running this module; never remake them."""

import pickle
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import tdpsf
from tdpsf_core import Equation, Grid, solve, spreading_radius

HERE = Path(__file__).parent
WELL = Equation(lambda x: -np.exp(-(x**2)))
BOX = Grid(4, 8, 0.5)


def run(checkpoint):
    def initial(x):
        return np.exp(-(x**2) / 2 + 0.5j * x)

    options = {"dt": 0.05, "tolerance": 1e-2, "on_alarm": "flag", "checkpoint": checkpoint}
    return solve(initial, Equation(WELL.potential), Grid(4, 16, 0.5), [0, 1, 2, 8], **options)


def study():
    """Its callables use objects of ours. It writes its data file into the current folder."""
    x = np.arange(-40, 41) / 4
    np.savetxt("bump.csv", np.c_[x, np.maximum(1 - x**2 / 16, 0) ** 6], delimiter=",", fmt="%.8f")
    return {
        "parameters": {"v": [1, 2]},
        "data": {"bump": {"file": "bump.csv"}},
        "equation": {
            "initial": "bump(x) * exp(1j*v*x)",
            "potential": lambda x: WELL.potential(x / BOX.interior),
        },
        "grid": {"interior": 6, "half_width": 19.2, "dx": 0.2},
        "time": {"end": lambda v: spreading_radius(0, 1, 0.1, 1) / (5 * v), "dt": 0.02, "samples": 3},
        "accuracy": {"tolerance": 1e-3},
        "boundary": {"nested": {}, "projection": {}, "framelet": {}, "absorber": {}},
        "observables": {"right": lambda x, rho: rho * (x > Grid(1).interior)},
        "output": {"psi": "samples"},
    }


class _Once:
    saved = False

    def load(self):
        return None

    def due(self, t):
        return t > 5 and not self.saved

    def save(self, state):
        (HERE / "checkpoint.pickle").write_bytes(pickle.dumps(state, protocol=4))
        self.saved = True


if __name__ == "__main__":
    assert sys.version_info[:2] == (3, 11)
    run(_Once())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print(tdpsf.run(study(), "callables.zarr", workers=1).status.values)
        shutil.make_archive(str(HERE / "callables"), "zip", "callables.zarr")
