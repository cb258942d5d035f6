"""What a sweep costs beyond its solver: tiny cases, large results, a second worker, starting up. Linux only.

python benchmarks/scale.py [tiny] [driver] [large] [workers] [start]
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import tdpsf

TDPSF = str(Path(sys.executable).with_name("tdpsf"))

# Ten steps of the cubic equation on 128 points, with the default boundary and the wave kept.
STUDY = """
[parameters]
a = { start = 1, stop = 1.1, num = 100 }
v = 0
[equation]
nonlinearity = "-rho"
initial = "a * sech(a*x) * exp(1j*v*x)"
[grid]
interior = 6
half_width = 16
dx = 0.25
[time]
end = 0.01
dt = 0.001
samples = 2
[accuracy]
tolerance = 1e-3
[reference]
exact = "a * sech(a*(x - v*t)) * exp(1j*(v*x + (a**2 - v**2)*t/2))"
"""


class Usage(NamedTuple):
    seconds: float
    peak_bytes: int
    cpu_seconds: float  # Of all the process's threads, but not of its children.


def measure(*command: str | Path) -> Usage:
    began, peak, cpu = time.perf_counter(), 0, 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, IndexError, psutil.Error):
                cpu = sum(process.cpu_times()[:2])
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = 1024 * int(status.split("VmHWM:")[1].split()[0])
            time.sleep(0.02)
    assert process.returncode == 0, command
    return Usage(time.perf_counter() - began, peak, cpu)


def run(folder: Path, *changes: str, workers: int = 2) -> Usage:
    (folder / "study.toml").write_text(STUDY)
    options = [f"--set={change}" for change in changes] + ["--overwrite", f"--workers={workers}"]
    usage = measure(TDPSF, "run", folder / "study.toml", "-o", folder / "out.zarr", *options)
    results = tdpsf.open(folder / "out.zarr")
    assert (results.status.values == "ok").all()
    assert results.error.max() < 1e-3
    return usage


def tiny(folder: Path) -> None:
    small = run(folder, "v={start=0, stop=1, num=100}")
    files = sum(file.is_file() for file in folder.rglob("*"))
    print(f"10,000 cases: {small.seconds / 10:.2f} ms each (at most 3), {files} files (at most 1,000)")
    large = run(folder, "v={start=0, stop=1, num=1000}")
    print(f"100,000 cases: {large.seconds / small.seconds:.1f} times as long (at most 12)")
    print(f"  the driver's peak: {large.peak_bytes / 1e9:.2f} GB (under 1)")
    opening = measure(
        sys.executable, "-c", f"import tdpsf; tdpsf.open({str(folder / 'out.zarr')!r}).status.values"
    )
    status = measure(TDPSF, "status", folder / "out.zarr")
    print(f"  opening it: {opening.seconds:.1f} s; status: {status.seconds:.1f} s (each within 3)")


def driver(folder: Path) -> None:
    """In a local run its process also holds Dask's scheduler and worker, and those count."""
    one, many = (run(folder, change).cpu_seconds for change in ("a=1", "v={start=0, stop=1, num=500}"))
    print(f"The driver: {50_000 / many:,.0f} of 50,000 tiny cases in each CPU second (at least 3,000)")
    print(f"  without the {one:.1f} s that it takes for one case: {50_000 / (many - one):,.0f}")


def large(folder: Path) -> None:
    wide = ["grid={interior=6000, half_width=8192, dx=0.05}", "boundary.kind=periodic", "time.end=0.1"]
    wide += ["a={start=1, stop=1.1, num=6}", "time.samples=101", "accuracy.check=false"]
    bare, full = (run(folder, *wide, f"output.psi={kept}", workers=3) for kept in ("none", "samples"))
    each = tdpsf.open(folder / "out.zarr").psi[0].nbytes
    held = (full.peak_bytes - bare.peak_bytes) / each
    print(
        f"6 results of {each / 1e6:.0f} MB on 3 workers: the driver's peak is {full.peak_bytes / 1e9:.2f} GB"
    )
    print(f"  which is {held:.2f} results more than without them (at most 2)")


def workers(folder: Path) -> None:
    heavy = [
        "a={start=1, stop=1.1, num=16}",
        "time.end=40",
        "time.dt=4e-5",
        "grid.half_width=51.2",
        "grid.dx=0.1",
    ]

    def timed(count: int) -> tuple[float, float]:
        seconds = run(folder, *heavy, workers=count).seconds
        results = tdpsf.open(folder / "out.zarr")
        return seconds, float((results.runtime + results.check_runtime).sum())

    (one, alone), (two, together) = timed(1), timed(2)
    print(f"16 heavy cases: {one:.0f} s on one worker, {two:.0f} s on two: {one / two:.2f} (at least 1.8)")
    print(f"  inside the solver and its check: {alone:.0f} s on one, {together:.0f} s in all on two")


def start(folder: Path) -> None:
    print(f"tdpsf --help: {min(measure(TDPSF, '--help').seconds for _ in range(3)):.2f} s (at most 0.5)")
    automatic = ["a=1", "v=5", "time.end=8", "grid={interior=12}", "time.dt=auto", "time.samples=101"]
    print(f"One case: {min(run(folder, *automatic).seconds for _ in range(3)):.1f} s (at most 5)")


if __name__ == "__main__":
    parts: dict[str, Callable[[Path], None]] = {
        "start": start,
        "tiny": tiny,
        "driver": driver,
        "large": large,
        "workers": workers,
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
