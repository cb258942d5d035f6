"""Whole studies, on real worker processes and real stores."""

import warnings

import numpy as np
import pytest
import xarray as xr

import tdpsf
from tdpsf.dispatch.connect import ExecutionTarget
from tdpsf_core import Absorber, Equation, Framelet, Grid, solve


@pytest.fixture
def run(client, store):
    def run_study(path, overrides=None, **options):
        return tdpsf.run(path, store, client=client, overrides=overrides, progress=False, **options).load()

    return run_study


@pytest.mark.slow
def test_a_multi_process_sweep_equals_a_serial_one(run, packet):
    path = packet("[boundary.framelet]\nsigma = 1\n[boundary.absorber]\n[output]\npsi = 'samples'\n")
    dataset = run(path, {"equation.nonlinearity": "-rho", "equation.potential": "sin(t) * exp(-r**2)"})

    equation = Equation(lambda r, t: np.sin(t) * np.exp(-(r**2)), lambda rho: -rho)

    def serial(v, boundary):
        def initial(x):
            return np.exp(-(x**2) / 2 + 1j * v * x)

        grid, times = Grid(12, 25.6, 0.1), np.linspace(0, 24 / v, 9)
        return solve(initial, equation, grid, times, dt=0.01, boundary=boundary, on_alarm="flag")

    for v in (6, 8):
        for label, boundary in {"framelet": Framelet(sigma=1), "absorber": Absorber()}.items():
            stored, expected = dataset.sel(v=v, boundary=label), serial(v, boundary)
            assert (stored.status.item(), stored.message.item()) == (expected.status, expected.message)
            for name in ("t", "norm", "mass", "psi"):
                np.testing.assert_allclose(stored[name], getattr(expected, name), rtol=0, atol=1e-11)
            for name, setting in expected.settings.items():
                assert stored[f"setting_{name}"].item() == pytest.approx(setting)
    np.testing.assert_allclose(dataset.x, expected.mesh.interior_x[0], atol=1e-11)


def test_plain_xarray_opens_a_store_without_warnings(run, packet, store):
    path = packet("[boundary.periodic]\n", exact=True)
    run(path, {"time.samples": "v - 3"})
    with warnings.catch_warnings(action="error"):
        dataset = xr.open_zarr(store, consolidated=False).load()
    assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    assert dataset.attrs["tdpsf_format"] == 1
    assert dataset.psi.dims == ("v", "boundary", "x")
    assert dataset.t.notnull().sum("sample").values.ravel().tolist() == [3, 5]


def test_a_large_box_measures_the_same_error_as_the_exact_formula(run, packet):
    boundaries = "[boundary.periodic]\n[boundary.framelet]\n"
    longer = {"time.end": "48 / v"}  # The packet comes round the periodic box.
    exact = run(packet(boundaries, exact=True), longer)
    boxed = run(packet(boundaries + "[reference]\nlarge_box = 6\n"), longer, overwrite=True)
    assert (exact.error.sel(boundary="periodic").max("sample") > 0.5).all()
    assert (boxed.reference_status.values == "trusted").all()
    np.testing.assert_allclose(boxed.error, exact.error, atol=1e-9)
    np.testing.assert_allclose(boxed.reference_norm, exact.reference_norm, atol=1e-9)


def test_a_reference_may_end_early(run, packet):
    dataset = run(packet("[reference]\nlarge_box = 3\nend = 1.5\n"))
    for name in ("error", "reference_error", "reference_norm"):
        np.testing.assert_array_equal(dataset[name].notnull(), dataset.t <= 1.5)


def test_a_large_box_that_fails_is_untrusted_and_its_case_still_runs(run, packet):
    # Only the wider of the two runs reaches the pole.
    pole = {"v": 6, "equation.potential": "where(r > 70, log(-r), 0)", "boundary.kind": "periodic"}
    dataset = run(packet("[reference]\nlarge_box = 3\n"), pole)
    assert dataset.reference_status.item() == "untrusted"
    assert "the large box failed" in dataset.reference_message.item()
    assert dataset.error.isnull().all()
    assert dataset.norm.notnull().all()


def test_a_failed_case_is_recorded_and_the_others_go_on(run, packet):
    dataset = run(packet(exact=True), {"v": [12, 14], "equation.potential": "where(v > 13, log(-1 - r), 0)"})
    assert dataset.status.values.tolist() == ["ok", "failed"]
    assert "not finite" in dataset.message.sel(v=14).item()
    assert np.isnan(dataset.psi.sel(v=14).values.view(float)).all()
    assert dataset.error.sel(v=12).max() < 1e-6


def test_an_alarm_ends_a_case_only_when_asked(run, packet):
    slow = {"boundary.kind": "framelet", "v": 0.5, "time.end": 40, "time.samples": 21}
    flagged = run(packet(), slow)
    stopped = run(packet(), slow | {"accuracy.on_alarm": "stop"}, overwrite=True)
    assert flagged.status.item() == stopped.status.item() == "alarm"
    reached = int(stopped.norm.count())
    assert 0 < reached < flagged.norm.count() == 21
    np.testing.assert_allclose(stopped.norm[:reached], flagged.norm[:reached], atol=1e-12)
    assert stopped.psi.isnull().all()


def test_different_grids_share_the_stores_points(run, packet):
    overrides = {
        "v": 1,
        "parameters.L": [4, 6],
        "grid.interior": {"x": "L", "y": 3},
        "grid.half_width": 10,
        "grid.dx": 0.25,
        "time.end": 0.5,
        "output.points": {"x": 25, "y": 8},
        "equation.initial": "exp(-r**2/2 + 1j*x)",
    }
    dataset = run(packet("[boundary]\nkind = 'periodic'\n"), overrides)
    x, y, spread = dataset.x, dataset.y, 1 + 0.5j
    exact = np.exp(-((x - 0.5) ** 2 + y**2) / (2 * spread) + 1j * (x - 0.25)) / spread
    expected = exact.where(abs(x) <= dataset.L).transpose(*dataset.psi.dims)
    np.testing.assert_allclose(dataset.psi, expected, atol=1e-10)


@pytest.mark.parametrize("reference", ["", "[reference]\nlarge_box = 4\n"])
def test_three_keys_make_a_study(run, tmp_path, reference):
    path = tmp_path / "least.toml"
    path.write_text(f'equation.initial = "exp(-x**2/2 + 8j*x)"\ngrid.interior = 8\ntime.end = 2\n{reference}')
    dataset = run(path)
    assert dataset.status.item() == "ok"
    assert dataset.setting_dx_x.item() > 0
    assert dataset.norm[-1] < 0.01 * dataset.norm[0]


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"equation.initial": "0"}, "equation.initial"),
        ({"equation.potential": "-1 / abs(x)"}, "equation.potential"),
        ({"grid.dx": "auto", "boundary.kind": "absorber", "boundary.profile": "-x**2"}, "boundary.profile"),
    ],
)
def test_what_the_solver_refuses_for_every_case_is_refused_at_once(run, packet, store, change, key):
    with pytest.raises(tdpsf.StudyError, match=key):
        run(packet(), change)
    assert not store.exists()


def test_an_exact_solution_that_is_not_finite_fails_its_case_and_keeps_the_wave(run, packet):
    dataset = run(packet(), {"v": 12, "reference.exact": "sqrt(x)"})
    assert dataset.status.item() == "failed"
    assert dataset.message.item().startswith("reference.exact")
    assert dataset.psi.notnull().all()


def test_only_a_store_is_replaced_and_only_when_asked(run, packet, store):
    store.mkdir()
    (notes := store / "notes.txt").write_text("mine")
    with pytest.raises(tdpsf.StudyError, match="not a tdpsf store"):
        run(packet(), overwrite=True)
    assert notes.read_text() == "mine"

    notes.unlink()
    run(packet())
    with pytest.raises(tdpsf.StudyError, match="--overwrite"):
        run(packet(), {"time.end": 1})
    assert tdpsf.open(store).v.values.tolist() == [6, 8]
    assert run(packet(), {"v": [7]}, overwrite=True).v.values.tolist() == [7]


@pytest.mark.slow
def test_a_timeout_that_the_end_of_a_run_leaves_unread_is_not_printed(store, caplog):
    with ExecutionTarget(workers=1).connect(store, 1) as pool:
        loop = pool.client.loop.asyncio_loop
    caplog.set_level("ERROR", "asyncio")  # A silenced cluster raises the level of the capture too.
    for error in (TimeoutError("Timeout"), ValueError("a fault")):
        loop.create_future().set_exception(error)
    assert [record.exc_info[0] for record in caplog.records if record.name == "asyncio"] == [ValueError]
