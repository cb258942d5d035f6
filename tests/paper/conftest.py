from concurrent.futures import ThreadPoolExecutor

import pytest

import tdpsf

# Each keeps the study's own grid, steps and boundaries, and the points at which its targets are tightest.
SLICES = {
    "velocity": {"v": [3, 5, 8, 10, *range(13, 21)]},
    "long_range": {"reference.large_box": 2, "reference.end": 20},
    "soliton": {"v": [4, 10]},
    "potentials": {"depth": [0, 15], "v": [2, 8], "sigma": [2], "boundary.ring": {"kind": "periodic"}},
}


@pytest.fixture(scope="session")
def datasets(client, tmp_path_factory):
    """A slice of each bundled study, by name."""
    folder = tmp_path_factory.mktemp("paper")

    def run(study):
        return tdpsf.run(study, folder / study, client=client, overrides=SLICES[study], progress=False).load()

    # Side by side, so that no worker idles while the other runs the large box.
    with ThreadPoolExecutor(len(SLICES)) as pool:
        return dict(zip(SLICES, pool.map(run, SLICES), strict=True))
