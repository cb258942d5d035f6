"""The numbers that data files and Python callables give for settings.

A study's text keeps them in its [computed] table, so that its cases can be planned again from that alone.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain

from ..errors import StudyError
from .expressions.expression import Expression
from .expressions.functions import AUTO, VARIABLES
from .parameters import Parameters

Computed = dict[str, dict[str, float]]  # By function, and then by its arguments.


def complete(
    known: Mapping[str, dict[str, float]], parameters: Parameters, expressions: Iterable[Expression]
) -> Computed:
    """Give the functions what is `known`, and add whatever else the axes need of them."""
    for name, function in parameters.functions.items():
        function.numbers.update(known.get(name, {}))
    settings = [entry for entry in expressions if entry.calls and entry.names.isdisjoint(VARIABLES)]
    # A mistake is left to planning, which knows the key and the case.
    with suppress(StudyError):
        for namespace in chain.from_iterable(parameters.namespaces()) if settings else ():
            for entry in settings:
                with suppress(StudyError):
                    entry.setting(namespace) if AUTO in entry.names else entry.number(namespace)
    return {name: function.numbers for name, function in parameters.functions.items() if function.numbers}
