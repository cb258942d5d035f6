"""Compile and run simulations in XMDS2 (Debian's package xmds2), from the templates in xmds/."""

import re
import shutil
import subprocess
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

import numpy as np

from tdpsf_core import Mesh
from tdpsf_core.backend import Complex
from tdpsf_core.space.callables import AXES

INSTALLED = shutil.which("xmds2") is not None
TEMPLATES = Path(__file__).with_name("xmds")

LINEAR_KICK = "psi *= factor;"
# It vectorises, and is exact to round-off at the benchmark's small angles.
CUBIC_KICK = Template(
    "real a = $dt*mod2(psi), s = a*a; psi *= complex(1 - s*(0.5 - s*(1./24)), a - a*s*(1./6));"
)


class Simulation:
    """`method` names a template, and `values` fill it in. `initial` is in C++."""

    def __init__(self, method: str, mesh: Mesh, initial: str, **values: object) -> None:
        self._folder, self._shape = TemporaryDirectory(), mesh.shape
        axes = AXES[: mesh.ndim]
        values |= {
            "initial": initial,
            "space": " ".join(axes),
            "momenta": " ".join(f"k{axis}" for axis in axes),
            "k_squared": " + ".join(f"k{axis}*k{axis}" for axis in axes),
            "dimensions": "".join(
                f'<dimension name="{axis}" lattice="{points}" domain="({-width}, {width})"/>'
                for axis, points, width in zip(axes, mesh.shape, mesh.half_width, strict=True)
            ),
        }
        for name in (method, "frame"):
            values["method"] = Template((TEMPLATES / f"{name}.xmds").read_text()).substitute(values)
        Path(self._folder.name, "simulation.xmds").write_text(str(values["method"]))
        self._run("xmds2", "simulation.xmds")

    def __call__(self) -> tuple[float, Complex]:
        """The CPU time and the final wave."""
        (seconds,) = re.findall(r"seconds (\S+)", self._run("./simulation"))
        # The file ends with the real and the imaginary parts, each after an 8-byte count.
        data, points = np.fromfile(Path(self._folder.name, "simulation_mg0.dat")), int(np.prod(self._shape))
        return float(seconds), (data[-2 * points - 1 : -points - 1] + 1j * data[-points:]).reshape(
            self._shape
        )

    def _run(self, *command: str) -> str:
        done = subprocess.run(command, cwd=self._folder.name, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
        return done.stdout
