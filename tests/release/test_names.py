"""What programs and scripts written for release 0.1 may name. These lists never change."""

import dataclasses
import inspect
from operator import attrgetter

import numpy as np
import pytest
import typer
import xarray as xr

import tdpsf
import tdpsf_core
from tdpsf.cli import app

# A default of ... stands for any default.
SIGNATURES = {
    "tdpsf.run": (
        "study, store, *, client=None, workers=None, scheduler=None, cluster=None, overrides=None, "
        "overwrite=False, retry_failed=False, fail_fast=False, time_limit=None, memory_limit=None, "
        "checkpoint_every=600, progress=True"
    ),
    "tdpsf.open": "store",
    "tdpsf.StudyError": "reason, key=None, file=None",
    "methods.quantity": "name",
    "methods.trusted": "",
    "methods.mean": "over, quantities=()",
    "methods.compare": "other, quantities=(), *, join='exact'",
    "methods.settings": "",
    "methods.plot": "kind='sweep', *, show=(), x=None, y=None, time=None",
    "core.solve": (
        "initial, equation, grid, times, *, dt=None, boundary=None, stepper=None, tolerance=1e-6, "
        "on_alarm='stop', refinements=..., observers=None, keep_psi=True, outflow=False, checkpoint=None, "
        "threads=1"
    ),
    "core.choose_settings": (
        "initial, equation, grid, times, *, dt=None, boundary=None, stepper=None, tolerance=1e-6"
    ),
    "core.Equation": "potential=None, nonlinearity=None",
    "core.Grid": "interior, half_width=None, dx=None, dimensions=None",
    "core.Grid.mesh": "self",
    "core.Mesh": "interior, half_width, shape",
    "core.Mesh.norm": "self, psi",
    "core.Mesh.evaluate": "self, field, interior=False",
    "core.Snapshot.interpolate": "self, points",
    "core.Alarm": "solution",
    "core.Breakdown": "solution",
    "core.SettingError": "key, reason",
    "core.Nested": "levels=None",
    "core.Projection": "interval=None",
    "core.Framelet": "sigma=None, x0=None, k0=None, epsilon=None, start=None, interval=None",
    "core.Absorber": "profile=None, strength=1, width=None",
    "core.Periodic": "",
    "core.large_box": "grid, factor",
    "core.Boundary.check": "self, mesh, tolerance",
    "core.Boundary.half_width": "self, interior, dx, tolerance",
    "core.Boundary.begin": "self, problem",
    "core.Stepper.prepare": "self, wave, equation",
    "core.Checkpoint.load": "self",
    "core.Checkpoint.due": "self, t",
    "core.Checkpoint.save": "self, state",
    "core.GaussianFrame": "mesh, sigma, x0=None, k0=None",
    "core.GaussianFrame.transform": "self, psi",
    "core.GaussianFrame.inverse": "self, coefficients",
    "core.GaussianFrame.project": "self, psi, framelets",
    "core.classify": "frame, epsilon, interval, end=float('inf'), *, norm='L2'",
    "core.spreading_radius": "t, sigma, epsilon, ndim, *, norm='L2', speed=0",
}

EXPORTS = {
    tdpsf: "StudyError StudyWarning open run",
    tdpsf_core: (
        "BOUNDARIES DEFAULT_BOUNDARY ERROR_TERMS SETTINGS STEPPERS Absorber Alarm Boundary Breakdown "
        "Checkpoint Equation Framelet GaussianFrame Grid Mesh Nested Periodic Projection SettingError "
        "Snapshot Solution Stepper choose_settings classify large_box solve spreading_radius"
    ),
}

ATTRIBUTES = {
    "solution": (
        "t norm mass psi outflow status message error_estimate error_terms settings observed initial_norm "
        "runtime mesh"
    ),
    "snapshot": "index t mesh psi interior",
    "mesh": "interior half_width shape ndim dx cell buffer nyquist x k interior_index interior_x",
    "grid": "interior half_width dx dimensions",
    "equation": "potential nonlinearity",
    "choice": "grid dt stepper",
    "frame": "mesh sigma positions momenta shape bounds dual_window",
    "sets": "outgoing incoming ambiguous",
    "setting_error": "key reason",
    "study_error": "reason key file",
    "alarm": "solution",
}

# For each command, its arguments and then its options. Those marked with = take a value.
COMMANDS = {
    "run": (
        1,
        "-o= --output= --set= --workers= --scheduler= --cluster= --dry-run --overwrite --retry-failed "
        "--fail-fast --time-limit= --memory-limit= --checkpoint-every=",
    ),
    "reproduce": (0, "-o= --output= --workers= --scheduler= --calibration"),
    "status": (1, ""),
    "plot": (1, "-o= --output= --kind= --show= -x= -y= --select= --time="),
    "report": (1, "-o= --output="),
    "export": (1, "-o= --output= --samples --overwrite"),
    "list": (0, ""),
    "new": (1, "-o= --output="),
}
REPEATABLE = {"--set", "--show", "--select"}
OPTION_DEFAULTS = {
    ("run", "--checkpoint-every"): "600.0",
    ("plot", "--kind"): "sweep",
    ("reproduce", "--output"): "results",
}


@pytest.mark.parametrize("package", EXPORTS, ids=attrgetter("__name__"))
def test_the_names_are_exported(package):
    for name in EXPORTS[package].split():
        assert name in package.__all__
        assert getattr(package, name) is not None


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_of_the_release_still_binds_in_the_same_way(name):
    assert callable(tdpsf.open)  # Loading it gives datasets their methods.
    function = eval(name, {"tdpsf": tdpsf, "core": tdpsf_core, "methods": xr.Dataset().tdpsf})
    now = inspect.signature(function).parameters
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    for place, old in enumerate(released.values()):
        new = now[old.name]
        assert new.kind == old.kind, old.name
        assert old.kind == old.KEYWORD_ONLY or list(now).index(old.name) == place, old.name
        if old.default is ...:
            assert new.default is not new.empty, old.name
        elif old.default is not old.empty:
            assert new.default == old.default, old.name
    for added in (now[key] for key in now if key not in released):
        assert added.default is not added.empty or added.kind == added.VAR_KEYWORD, added.name


def test_what_is_returned_keeps_its_attributes():
    grid, equation, snapshots = tdpsf_core.Grid(6, 12.8, 0.2), tdpsf_core.Equation(), []
    problem = lambda x: np.exp(-(x**2) / 2), equation, grid, [0, 0.1]
    solution = tdpsf_core.solve(*problem, refinements=1, observers={"all": snapshots.append})
    frame = tdpsf_core.GaussianFrame(grid.mesh(), 1.0)
    found = {
        "solution": solution,
        "snapshot": snapshots[0],
        "mesh": solution.mesh,
        "grid": grid,
        "equation": equation,
        "choice": tdpsf_core.choose_settings(*problem),
        "frame": frame,
        "sets": tdpsf_core.classify(frame, 1e-3, 0.1),
        "setting_error": tdpsf_core.SettingError("key", "reason"),
        "study_error": tdpsf.StudyError("reason"),
        "alarm": tdpsf_core.Alarm(solution),
    }
    for kind, names in ATTRIBUTES.items():
        assert [name for name in names.split() if not hasattr(found[kind], name)] == [], kind
    assert tdpsf_core.choose_settings(*problem, dt=0.1).stepper.order == 2


def test_the_errors_keep_their_bases():
    assert issubclass(tdpsf.StudyError, ValueError)
    assert issubclass(tdpsf.StudyWarning, UserWarning)
    assert issubclass(tdpsf_core.SettingError, ValueError)
    assert issubclass(tdpsf_core.Alarm, RuntimeError)
    assert issubclass(tdpsf_core.Breakdown, RuntimeError)


def test_the_tables_keep_their_entries():
    for kind in ("nested", "projection", "framelet", "absorber", "periodic"):
        assert tdpsf_core.BOUNDARIES[kind] is getattr(tdpsf_core, kind.title())
        assert dataclasses.is_dataclass(tdpsf_core.BOUNDARIES[kind])
    assert tdpsf_core.DEFAULT_BOUNDARY == "nested"
    assert [tdpsf_core.STEPPERS[order].order for order in (2, 4, 6)] == [2, 4, 6]
    terms = "time_step initial potential nonlinearity round_off ambiguous wrapped leak turned resolution"
    assert {*terms.split(), "outflow", "edge"} <= tdpsf_core.ERROR_TERMS.keys()
    settings = ["dt", "attempts", "order", "interval", "sigma", "epsilon", "levels", "strength"]
    for name in ("half_width", "dx", "core", "x0", "k0", "start", "width"):
        settings += [f"{name}_{axis}" for axis in "xyz"]
    assert set(settings) <= tdpsf_core.SETTINGS.keys()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_commands_keep_their_arguments_and_flags(name):
    count, flags = COMMANDS[name]
    parameters = typer.main.get_command(app).commands[name].params
    required = [each.param_type_name for each in parameters if each.required]
    assert required == ["argument"] * count
    options = {flag: each for each in parameters for flag in each.opts}
    for written in flags.split():
        option = options[flag := written.removesuffix("=")]
        assert option.is_flag == (flag == written), flag
        assert option.multiple or flag not in REPEATABLE, flag
        assert not (option.is_flag and option.default), flag
        if (name, flag) in OPTION_DEFAULTS:
            assert str(option.default) == OPTION_DEFAULTS[name, flag]
