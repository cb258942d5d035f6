"""[units]: the values that it gives, and the labels that results carry."""

import csv
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import constants as si

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cases.plan import plan_study
from tdpsf.export import export_store
from tdpsf.store.units import stored_units
from tdpsf.study.model import load_study

BOHR, HARTREE = si.value("Bohr radius"), si.value("Hartree energy")
SEMICONDUCTOR = {"length": "nm", "time": "fs", "energy": "eV"}
# No number here has a unit of its own, so it is one problem in any system.
ELECTRON = {
    "parameters": {"E": [20, 40], "m": "0.067 * m_e", "k": "sqrt(2 * m * E*meV) / hbar"},
    "equation": {
        "mass": "m",
        "potential": "30*meV * sech(x / (8*nm))^2",
        "initial": "exp(-(x/nm + 40)^2 / 300 + i*k*x)",
        "norm": 1,
    },
    "grid": {"interior": ["-100*nm", "30*nm"]},
    "time": {"end": "0.2*ps", "samples": 5},
    "accuracy": {"tolerance": 1e-5},
    "observables": {"passed": "outflow(+x)", "centre": "position(x)", "p": "momentum(x)", "H": "energy()"},
    "output": {"psi": "samples", "points": 131},
}


def planned(units, **tables):
    return plan_study(load_study({"units": units, **ELECTRON, **tables}))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("units")


@pytest.fixture(scope="module")
def electron(client, folder):
    units = SEMICONDUCTOR | {"of": {"E": "meV"}}
    return tdpsf.run({"units": units, **ELECTRON}, folder / "nm.zarr", client=client, progress=False)


@pytest.mark.parametrize(
    ("units", "length", "time", "energy"),
    [
        (SEMICONDUCTOR, 1e-9, 1e-15, si.eV),
        ("atomic", BOHR, si.hbar / HARTREE, HARTREE),
        ({"Length": "au", "time": "a.u.", "energy": "Hartree"}, BOHR, si.hbar / HARTREE, HARTREE),
        ({"length": "µm", "time": "milliseconds"}, 1e-6, 1e-3, si.hbar / 1e-3),
        ({"length": "um", "time": "ms", "mass": "87 amu"}, 1e-6, 1e-3, 87 * si.m_u * 1e-6),
        ({"length": "um", "time": "ms", "energy": "nK"}, 1e-6, 1e-3, si.k * 1e-9),
        ({"length": "um", "time": "ms", "energy": "kHz"}, 1e-6, 1e-3, si.h * 1e3),
        ({"length": "um", "time": "ms", "energy": "hbar*2*pi*50*Hz"}, 1e-6, 1e-3, si.h * 50),
        ({"length": "Å", "time": "as", "energy": "cm⁻¹"}, 1e-10, 1e-18, si.h * si.c * 100),
        (
            {"length": "2.5 nm", "mass": "m_e"},
            2.5e-9,
            si.m_e * 2.5e-9**2 / si.hbar,
            si.hbar**2 / si.m_e / 2.5e-9**2,
        ),
        ({"length": "Å", "time": "fs", "energy": "kcal/mol"}, 1e-10, 1e-15, 4184 / si.N_A),
        ({"length": "nm", "time": "ps", "mass": "g/mol"}, 1e-9, 1e-12, 1e3 / si.N_A),
        ({"length": "nm", "energy": "eV", "mass": "amu"}, 1e-9, 1e-9 * (si.m_u / si.eV) ** 0.5, si.eV),
    ],
)
def test_constants_and_units_have_their_values(units, length, time, energy):
    plan = planned(units)
    mass = energy * time**2 / length**2
    expected = {
        **{"hbar": si.hbar / energy / time, "m_p": si.m_p / mass, "amu": si.m_u / mass, "k_B": 1},
        **{"ps": 1e-12 / time, "kHz": 1e3 * time, "μm": 1e-6 / length, "angstrom": 1e-10 / length},
        **{"meV": 1e-3 * si.eV / energy, "nK": 1e-9 * si.k / energy, "kV": 1e3 * si.e / energy},
    }
    # SciPy and Pint may follow different editions of CODATA.
    values = plan.study.parameters.units
    np.testing.assert_allclose([values[name] for name in expected], list(expected.values()), rtol=1e-8)
    assert next(iter(plan.places)).problem.equation.hbar == values["hbar"]


def test_atomic_units_are_exactly_the_plain_equation():
    plain = {"equation": {"initial": "exp(-x^2)"}, "grid": {"interior": 5}, "time": {"end": 1}}
    atomic = plain | {"units": "atomic", "equation": {"initial": "exp(-x^2)", "mass": "m_e"}}
    assert plan_study(load_study(atomic)).places == plan_study(load_study(plain)).places


def test_a_parameter_comes_before_a_unit():
    plan = planned(SEMICONDUCTOR, parameters=ELECTRON["parameters"] | {"ps": 7})
    assert next(iter(plan.places)).problem.end == pytest.approx(1.4)


def test_two_systems_of_units_give_the_same_density(electron, client, store):
    atomic = tdpsf.run({"units": "atomic", **ELECTRON}, store, client=client, progress=False)
    assert (atomic.status == "ok").all()
    assert (electron.status == "ok").all()
    nm, eV = 1e-9 / BOHR, si.eV / HARTREE
    np.testing.assert_allclose(atomic.x / nm, electron.x, atol=1e-6)
    np.testing.assert_allclose(abs(atomic.psi.values) ** 2 * nm, abs(electron.psi) ** 2, atol=1e-6)
    np.testing.assert_allclose(atomic.passed, electron.passed, atol=2e-5)
    np.testing.assert_allclose(atomic.H / eV, electron.H, rtol=1e-4)
    momentum = np.sqrt(2 * 0.067 * si.m_e * electron.E * 1e-3 * si.eV) * 1e-9 / (si.eV * 1e-15)
    np.testing.assert_allclose(electron.p[:, 0], momentum, rtol=1e-4)
    with pytest.raises(tdpsf.StudyError, match="is in eV in this store, and in hartree in the other"):
        electron.tdpsf.compare(atomic, "final_H")


def test_the_store_carries_units(electron, folder):
    with warnings.catch_warnings(action="error"):
        raw = xr.open_zarr(folder / "nm.zarr", consolidated=False)
    units = {
        name: values.attrs["units"] for name, values in raw.variables.items() if values.dtype.kind in "fc"
    }
    expected = {"x": "nm", "t": "fs", "E": "meV", "psi": "1/nm^0.5", "norm": "1", "runtime": "s"}
    expected |= {"passed": "1", "centre": "nm", "p": "fs*eV/nm", "H": "eV"}
    expected |= {"setting_dt": "fs", "setting_dx_x": "nm", "setting_origin_x": "nm"}
    assert {name: units[name] for name in expected} == expected
    assert "pint" in raw.attrs["versions"]
    for derived in (electron.tdpsf.mean("E"), electron.tdpsf.trusted(), electron.tdpsf.compare(electron)):
        assert (derived.tdpsf.quantity("final_H").attrs["units"], derived.x.attrs["units"]) == ("eV", "nm")


@pytest.mark.parametrize(
    ("expression", "unit"),
    [
        ("sqrt(integral(x^2 * rho) / integral(rho) - position(x)^2)", "nm"),
        ("integral(rho^2)", "1/nm"),
        ("hbar / m * integral(imag(conj(psi) * psi_x))", None),  # m has a factor that is a parameter
        ("hbar / m_e * integral(imag(conj(psi) * psi_x))", "nm/fs"),
        ("energy() / meV", "1"),
        ("abs(position(x) - E - 2*pi) / t", "nm/fs"),
        ("where(t > 1, energy(), 0)", "eV"),
        ("integral(rho * (x > E) * exp(-x))", "1"),
        ("E * position(x)", None),
        ("1 - abs(integral(psi * sech(x)))^2 / 2", None),
        ("position(x) + t", None),
    ],
)
def test_an_observables_unit_is_given_only_if_it_is_known(expression, unit):
    parameters = ELECTRON["parameters"] | {"share": 0.067, "m": "share * m_e"}
    plan = planned(SEMICONDUCTOR, parameters=parameters, observables={"o": expression})
    assert stored_units(plan).get("o") == unit


def test_plots_carry_units(electron):
    def labels(*arguments, of=electron, **options):
        axes = of.tdpsf.plot(*arguments, **options).axes
        return {text for each in axes for text in (each.get_xlabel(), each.get_ylabel(), each.get_title())}

    assert {"E (meV)", "H, at the end (eV)"} <= labels(show="final_H")
    assert {"t (fs)", "centre (nm)"} <= labels(show="centre")
    case = electron.sel(E=20)
    assert {"x (nm)", "t (fs)", "|ψ|² (1/nm)"} <= labels("density", of=case)
    assert {"t = 100 fs", "momentum along x (fs*eV/nm)"} <= labels("phase-space", of=case, time=100)
    assert "E = 20 meV" in case.tdpsf.plot("density").get_suptitle()


def test_exports_carry_units(electron, folder, tmp_path):
    export_store(folder / "nm.zarr", tmp_path / "a.csv", samples=True, overwrite=False)
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as stream:
        assert next(csv.reader(stream))[:5] == ["E (meV)", "status", "t (fs)", "passed", "centre (nm)"]
    export_store(folder / "nm.zarr", tmp_path / "a.nc", samples=False, overwrite=False)
    with xr.open_dataset(tmp_path / "a.nc") as exported:
        assert [exported[name].attrs["units"] for name in ("x", "psi.real")] == ["nm", "1/nm^0.5"]


@pytest.fixture(scope="module")
def spectra(client, folder):
    ranges = {"momentum": [-0.2, 0.05, 0.2], "frequency": [0, 0.01], "of": ["passed"]}
    study = {"units": SEMICONDUCTOR, **ELECTRON, "spectra": ranges}
    return tdpsf.run(study, folder / "spectra.zarr", client=client, overrides={"E": 40}, progress=False)


def test_a_frequency_is_marked_as_angular(spectra, folder, tmp_path):
    assert spectra.frequency.attrs == {"long_name": "angular frequency", "units": "rad/fs"}
    file = tmp_path / "a.csv"
    export_store(folder / "spectra.zarr", file, samples=False, overwrite=False, spectrum="frequency")
    assert file.read_text(encoding="utf-8-sig").startswith('"frequency (rad/fs)",')


def test_a_caution_on_the_spectrum_carries_its_unit(spectra):
    assert spectra.spectrum_message.values.item().endswith("(momenta are in fs*eV/nm)")


def test_messages_carry_units(client, store):
    study = {"units": SEMICONDUCTOR | {"of": {"E": "meV"}}, **ELECTRON}
    with pytest.raises(tdpsf.StudyError, match=r"grid.half_width: .* 65.*E = 20 meV.*lengths are in nm"):
        checked_plan(study, {"grid.half_width": 50})
    overrides = {"E": 40, "grid.half_width": 70, "boundary.kind": "periodic", "accuracy.refinements": 0}
    results = tdpsf.run(study, store, client=client, overrides=overrides, progress=False)
    assert results.status == "alarm"
    assert results.message.str.contains(r"at t = [\d.]+ fs\b")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"units.length": "fs"}, "units.length: 'fs' is no unit of length"),
        ({"units.energy": "1/ms"}, "units.energy: '1/ms' is no unit of energy"),
        ({"units.energy": "2*pi*50*Hz"}, r"units.energy: .* looks angular.* write hbar\*2\*pi\*50\*Hz"),
        ({"units.energy": "2π × 1 kHz"}, "units.energy: .* looks angular"),
        ({"units.time": "fempto"}, "units.time: there is no unit 'fempto'"),
        ({"units.time": "9**9**9**9"}, "units.time: cannot read"),
        ({"units.mass": "m_e"}, "units.mass: follows from the other three"),
        ({"units.of": {"e": "meV"}}, "units.of.e: is no parameter or observable; did you mean 'E'"),
        ({"units": {"length": "nm"}}, "units: needs length, and one or two"),
        ({"units": "SI"}, 'units: must be "atomic"'),
        ({"equation.hbar": 1}, r"equation.hbar: follows from \[units\]"),
        ({"time.end": "3 * dt"}, "unknown name 'dt'"),  # To Pint, a tenth of a tonne.
    ],
)
def test_mistakes(overrides, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        checked_plan({"units": SEMICONDUCTOR, **ELECTRON}, overrides)


def test_a_unit_without_the_table_points_to_it():
    with pytest.raises(tdpsf.StudyError, match=r"unknown name 'm_e'.*add a \[units\] table"):
        checked_plan(ELECTRON, {})


def test_a_mass_that_is_left_out_gets_a_warning():
    with pytest.warns(tdpsf.StudyWarning, match="equation.mass: is left out.* 0.176 electron masses"):
        planned(SEMICONDUCTOR, equation={"initial": "exp(-x^2 + i*k*x)"})


@pytest.mark.slow
def test_pint_is_imported_only_for_units(packet):
    program = "import sys, tdpsf.api, tdpsf.study.units.system as s; tdpsf.api.checked_plan(sys.argv[1], {})"
    program += "; assert 'pint' not in sys.modules; s.read_units('atomic'); assert 'pint' in sys.modules"
    subprocess.run([sys.executable, "-c", program, packet()], check=True)
