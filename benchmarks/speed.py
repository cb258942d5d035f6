"""The solver against its peers and its targets, on one thread unless stated.

`python benchmarks/speed.py` takes about five minutes. Names on the command line select rows.
"""

import sys

import jumps
import overheads
import steps
import to_error
import variables
import xmds2
from threadpoolctl import threadpool_limits

ROWS = {
    row.__name__: row
    for row in (
        steps.cubic,
        steps.linear,
        steps.large,
        steps.equations,
        to_error.soliton,
        overheads.boundary,
        steps.threads,
        overheads.memory,
        overheads.call,
        steps.points,
        variables.rescaled,
        variables.spherical,
        jumps.barrier,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - ROWS.keys():
        raise SystemExit(f"unknown rows: {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    if not xmds2.INSTALLED:
        print("XMDS2 is not installed, so its comparisons are left out.")
    with threadpool_limits(1):
        for name in sys.argv[1:] or ROWS:
            print(f"{ROWS[name].__doc__} ({name})", flush=True)
            ROWS[name]()
