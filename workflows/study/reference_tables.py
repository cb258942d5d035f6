"""[reference], and the named tables in it, which give named equations references of their own."""

from collections.abc import Collection, Mapping
from typing import Any

from ..errors import StudyError, suggest
from .tables import ReferenceTable, validate
from .variants import Variant, Variants

_KEYS = ReferenceTable.model_fields.keys()


def read_references(content: Mapping[str, Any], labels: Collection[str | None]) -> Variants[ReferenceTable]:
    """One table for each of the equations' `labels`. Those that have none get the parent."""
    named = {name: value for name, value in content.items() if isinstance(value, dict) and name not in _KEYS}
    shared = {name: value for name, value in content.items() if name not in named}
    if unmatched := [name for name in named if name not in labels]:
        hint = "put its keys in [reference]" if None in labels else suggest(unmatched[0], map(str, labels))
        raise StudyError(f"there is no [equation.{unmatched[0]}]; {hint}", key=f"reference.{unmatched[0]}")
    variants = {
        label: _variant(f"reference.{label}", named[label], shared)
        if label in named
        else _variant("reference", shared, {})
        for label in labels
    }
    if len(named) == len(labels):
        for name in shared:
            if not any(name in variant.inherited for variant in variants.values()):
                reason = f"has no effect, as none of {', '.join(named)} takes it; remove it"
                raise StudyError(reason, key=f"reference.{name}")
    return variants


def _variant(path: str, own: Mapping[str, Any], shared: Mapping[str, Any]) -> Variant[ReferenceTable]:
    # A formula takes the place of the parent's box, and a box that of its formula.
    taken = {
        name: value
        for name, value in shared.items()
        if name not in own and "exact" not in own and not (name == "exact" and "large_box" in own)
    }
    inherited = {name: f"reference.{name}" for name in taken}
    variant = Variant(validate(ReferenceTable, {**taken, **own}, path, inherited), path, inherited)
    table = variant.table
    if table.exact and table.large_box:
        raise StudyError("give either exact or large_box, not both", key=path)
    for name, entry in table:
        if entry and name != "exact" and not table.large_box:
            raise StudyError("only applies to a large box; add large_box, or remove it", variant.key(name))
    return variant
