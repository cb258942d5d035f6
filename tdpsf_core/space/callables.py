"""Users' callables, which name the variables they need: `lambda x, t: ...`."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError

Field: TypeAlias = Callable[..., Any]

AXES = ("x", "y", "z")
SPACE = (*AXES, "r")
VARIABLES = (*SPACE, "t", "rho")


def arguments(field: Field) -> tuple[str, ...]:
    """The names that `field` must be given; other parameters keep their defaults."""
    return _calling(_Identity(field)).names


def check_field(key: str, field: Field, allowed: tuple[str, ...]) -> None:
    example = f"lambda {allowed[0]}: ..."
    if not callable(field):
        raise SettingError(key, f"must be a callable, such as `{example}`, not {type(field).__name__}")
    for name in arguments(field):
        if name not in allowed:
            raise SettingError(key, f"cannot depend on '{name}'; its variables are {', '.join(allowed)}")


def space_variables(axes: int | tuple[str, ...]) -> tuple[str, ...]:
    """The coordinates that go with so many axes, or with axes of these names."""
    return tuple(dict.fromkeys((*(AXES[:axes] if isinstance(axes, int) else axes), "r")))


# Tails such as 1/cosh(x) overflow harmlessly in wide boxes; callers check the result instead.
@np.errstate(all="ignore")
def call(field: Field, variables: Mapping[str, Any]) -> Any:
    """Call `field` with those of `variables` that it names."""
    _, by_position, by_name = _calling(_Identity(field))
    return field(*[variables[name] for name in by_position], **{name: variables[name] for name in by_name})


def finite_part(values: NDArray[Any]) -> NDArray[Any]:
    """With zeros where a formula has overflowed. If it has not, this is `values` itself."""
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)


def caller(field: Field) -> Callable[[Mapping[str, Any]], Any]:
    """A quicker `call`, for use inside another field."""
    _, by_position, by_name = _calling(_Identity(field))
    return lambda given: field(
        *[given[name] for name in by_position], **{name: given[name] for name in by_name}
    )


class _Identity:
    """A key for any callable, also one that cannot be hashed."""

    def __init__(self, field: Field) -> None:
        self.field = field

    def __hash__(self) -> int:
        return id(self.field)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.field is self.field


class _Calling(NamedTuple):
    names: tuple[str, ...]
    by_position: list[str]  # as ufuncs demand
    by_name: list[str]


@lru_cache(maxsize=8)  # Reading a signature takes longer than most calls.
def _calling(identity: _Identity) -> _Calling:
    parameters = inspect.signature(identity.field).parameters
    names = tuple(
        name
        for name, parameter in parameters.items()
        if name in VARIABLES
        or (
            parameter.default is parameter.empty
            and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        )
    )
    by_position = [name for name in names if parameters[name].kind is inspect.Parameter.POSITIONAL_ONLY]
    return _Calling(names, by_position, [name for name in names if name not in by_position])


def field_of(names: tuple[str, ...], function: Callable[[Mapping[str, Any]], Any]) -> Field:
    """A field of the variables `names`, from a function of the dictionary of their values."""

    def field(**variables: Any) -> Any:
        return function(variables)

    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in dict.fromkeys(names)]
    field.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return field
