from pathlib import Path

import nbformat
import numpy as np
import pytest
from exact import sech_transmission
from nbclient import NotebookClient

import tdpsf


@pytest.mark.slow
def test_the_tour_runs_and_shows_its_pictures(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "examples/tour.ipynb", 4)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert list(tdpsf.open(tmp_path / "half.zarr").search_status.values) == ["found", "found"]
    assert float(outputs[-1].text.split()[-1]) < 1e-6
    band = tdpsf.open(tmp_path / "band.zarr").tdpsf.transmission()["T"].sel(height=2)
    np.testing.assert_allclose(band, sech_transmission(band.momentum, 2), atol=1e-4)
    assert tdpsf.open(tmp_path / "well.zarr").spectrum_dipole.idxmax() == pytest.approx(1.5)
