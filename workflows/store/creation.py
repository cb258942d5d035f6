"""A store's attributes, its coordinates, and its variables before any case has run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import zarr

from ..cases.plan import Plan, plan_study
from ..cases.spectra import FREQUENCY
from ..study.model import read_study
from .contents import FORMAT_KEY, FORMAT_VERSION
from .layout import chunk_shape, inner_dimensions, promised_variables, variables
from .search_variables import PROBES, SEARCHED
from .units import unit_attribute

_PACKAGES = ("tdpsf", "numpy", "scipy", "numba", "pyfftw", "distributed", "xarray", "zarr")
_LABELS: dict[type, tuple[Any, Any]] = {str: (str, ""), float: ("float64", np.nan), int: ("int64", -1)}


def attributes(plan: Plan) -> dict[str, Any]:
    # xarray takes the variables that `coordinates` names for coordinates.
    joint = " ".join(name for columns in plan.study.parameters.joint.values() for name in columns)
    packages = (*_PACKAGES, "pint") if plan.study.units else _PACKAGES
    optional = {"coordinates": joint, "spectral_axes": " ".join(plan.spectral_axes)}
    return {name: names for name, names in optional.items() if names} | {
        **search_attributes(plan),
        FORMAT_KEY: FORMAT_VERSION,
        "title": plan.study.title,
        "observables": list(plan.study.observables),
        "study": plan.study.text,
        "versions": ", ".join(f"{package} {version(package)}" for package in packages),
    }


def search_attributes(plan: Plan) -> dict[str, Any]:
    search = plan.study.parameters.search
    return {SEARCHED: search.name, PROBES: plan.probes} if search else {}


def stored_plan(attributes: Mapping[Any, Any]) -> Plan:
    """The plan of the store that has these attributes."""
    plan = plan_study(read_study(attributes["study"], attributes["title"]))
    return replace(plan, probes=attributes.get(PROBES, 0))


def coordinates(plan: Plan) -> Iterator[tuple[str, str, Sequence[float | str]]]:
    """Each one's name, axis and labels."""
    for name, labels in plan.axes.items():
        yield name, name, labels
    for axis, columns in plan.study.parameters.joint.items():
        for name, column in columns.items():
            yield name, axis, column
    for name, values in plan.spectral_axes.items():
        yield name, name, values
    for name, points in zip(plan.output.axes, plan.output.points, strict=True):
        # To 13 digits of the extent, so that .sel(x=0.3) works.
        yield name, name, np.round(points, 13 - int(np.log10(abs(points).max()))).tolist()


def complete(group: zarr.Group, plan: Plan) -> None:
    """Add the coordinates and the promised variables that the group lacks."""
    for name, axis, labels in coordinates(plan):
        if name not in group:
            dtype, fill = _LABELS[type(labels[0])]
            array = group.create_array(
                name,
                shape=(len(labels),),
                chunks=(len(labels),),
                dtype=dtype,
                fill_value=fill,
                dimension_names=(axis,),
                attributes={"long_name": _long_name(plan, name), **unit_attribute(plan, name)},
            )
            array[:] = np.array(labels)
    for name in promised_variables(plan):
        variable_of(group, plan, name)


def _long_name(plan: Plan, name: str) -> str:
    """Of a coordinate. Without spectra in time, a parameter may be called frequency."""
    return "angular frequency" if name == FREQUENCY and name in plan.spectral_axes else name


def variable_of(group: zarr.Group, plan: Plan, name: str) -> "zarr.Array[Any]":
    """The group's array of this name, which is added if need be."""
    if isinstance(found := group.get(name), zarr.Array):
        return found
    variable = variables(plan)[name]
    inner, spectra = inner_dimensions(variable, plan), plan.output.spectra
    window = {"window": spectra.window} if spectra and variable.per == "frequency" else {}
    axes = plan.study.axes if variable.per == "search" else plan.axes
    cases = plan.shape[: len(axes)]
    itemsize = 64 if variable.dtype is str else np.dtype(variable.dtype).itemsize
    return group.create_array(
        name,
        shape=(*cases, *inner.values()),
        chunks=chunk_shape(cases, list(inner.values()), itemsize),
        dtype=variable.dtype,
        fill_value=variable.fill,
        dimension_names=(*axes, *inner),
        attributes={"long_name": variable.long_name, **unit_attribute(plan, name), **window},
    )
