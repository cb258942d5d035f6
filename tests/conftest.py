import signal
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

# A shell's background job ignores Ctrl-C, and the processes that the tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# A free Gaussian that leaves the interior, and its exact solution.
PACKET = """\
title = "Free packet"

[parameters]
v = [6, 8]

[equation]
initial = "exp(-x**2/2 + 1j*v*x)"

[grid]
interior = 12
half_width = 25.6
dx = 0.1

[time]
end = "24 / v"
dt = 0.01
samples = 9
"""
EXACT = """
[reference]
exact = "exp(-(x - v*t)**2 / (2 + 2j*t) + 1j*v*(x - v*t/2)) / sqrt(1 + 1j*t)"
"""


@pytest.fixture(scope="session")
def client() -> Iterator[Client]:
    """Two real worker processes, shared so that the solver is imported and compiled once."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": 50}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def packet(tmp_path: Path) -> Callable[..., Path]:
    """Write the free packet's study file, with more tables after it."""

    def write(more: str = "", *, exact: bool = False) -> Path:
        path = tmp_path / "packet.toml"
        path.write_text(PACKET + (EXACT if exact else "") + more, encoding="utf-8")
        return path

    return write


@pytest.fixture
def store(tmp_path: Path) -> Path:
    return tmp_path / "out.zarr"
