"""Every public name says what it takes, and the examples in docstrings run."""

import doctest
import inspect
import re
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
import xarray as xr

import tdpsf
import tdpsf_core


def public_callables():
    """What the two packages export, and the methods of their datasets."""
    found = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (tdpsf, tdpsf_core)
        for name in package.__all__
    }
    methods = type(xr.Dataset().tdpsf)
    found |= {f"dataset.tdpsf.{name}": getattr(methods, name) for name in vars(methods) if name[0] != "_"}
    for owner, value in list(found.items()):
        if inspect.isclass(value):
            found |= {
                f"{owner}.{name}": getattr(value, name)
                for name in vars(value)
                if name[0] != "_" and inspect.isfunction(getattr(value, name))
            }
    return {name: value for name, value in found.items() if callable(value)}


def is_described_by_boundary(name):
    """The protocol describes its methods for all kinds."""
    owner, _, method = name.removeprefix("tdpsf_core.").partition(".")
    return bool(method) and getattr(tdpsf_core, owner, None) in tdpsf_core.BOUNDARIES.values()


def arguments(function):
    if inspect.isclass(function) and issubclass(function, Warning):
        return []  # Python's own constructor, which has no signature.
    named = inspect.signature(function).parameters.values()
    return [each.name for each in named if each.name not in ("self", "args", "kwargs")]


CALLABLES = {name: value for name, value in public_callables().items() if not is_described_by_boundary(name)}


def test_each_docstring_names_each_argument():
    """In its `Args:` or `Attributes:`, or in backquotes."""
    missing = [
        f"{name}: {argument}"
        for name, function in CALLABLES.items()
        for argument in arguments(function)
        if not re.search(rf"^ +\**{argument}:|`{argument}`", function.__doc__ or "", re.MULTILINE)
    ]
    assert not missing, "\n".join(missing)
    assert {"tdpsf.run", "dataset.tdpsf.mean", "tdpsf_core.GaussianFrame.project"} <= CALLABLES.keys()


def modules_with_examples():
    for package in (tdpsf, tdpsf_core):
        folder = Path(package.__file__).parent
        for file in sorted(folder.rglob("*.py")):
            if ">>> " in file.read_text(encoding="utf-8"):
                parts = file.relative_to(folder).with_suffix("").parts
                yield ".".join((package.__name__, *parts)).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_print_what_they_show(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name.startswith("tdpsf."):
        shared = partial(tdpsf.run, client=request.getfixturevalue("client"))
        monkeypatch.setitem(vars(tdpsf), "run", shared)
    failed, attempted = doctest.testmod(import_module(name), verbose=False)
    assert (failed, attempted > 0) == (0, True)
