"""The names of what a store holds of a search. Readers need them, so this imports nothing."""

from collections.abc import Mapping
from typing import Any

# The store's attributes: the parameter's name, and the length of the probes' axis.
SEARCHED, PROBES = "searched", "probes"
CROSSING, SEARCH_STATUS, SEARCH_MESSAGE = "crossing", "search_status", "search_message"


def verdict_variables(name: str | None) -> tuple[str, ...]:
    """Those with one value for each search. They follow from its probes, and each run works them out anew."""
    return (
        (f"{name}_crossing", f"{name}_lower", f"{name}_upper", SEARCH_MESSAGE, SEARCH_STATUS) if name else ()
    )


def search_variables(attributes: Mapping[Any, Any]) -> tuple[str, ...]:
    """All that a store with these attributes holds only because it is of a search."""
    name = attributes.get(SEARCHED)
    return (name, CROSSING, "blew_up", *verdict_variables(name)) if name else ()
