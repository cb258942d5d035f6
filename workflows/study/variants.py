"""Named tables, such as [boundary.absorber], which make an axis of alternatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

from tdpsf_core import BOUNDARIES, DEFAULT_BOUNDARY

from ..errors import StudyError, suggest
from .boundary_tables import BoundaryTable, boundary_keys, boundary_table
from .tables import T, is_named_table, validate


@dataclass(frozen=True)
class Variant(Generic[T]):
    """One alternative for a table: its own keys, over those that it shares with the others."""

    table: T
    path: str
    inherited: Mapping[str, str]

    def key(self, name: str) -> str:
        """Where the user wrote, or would write, this entry."""
        return self.inherited.get(name, f"{self.path}.{name}")


# By label. A table without named variants has one, labelled None.
Variants = dict[str | None, Variant[T]]


def read_variants(section: str, content: Mapping[str, Any], model: type[T]) -> Variants[T]:
    return _read(section, content, set(model.model_fields), lambda label, entries: (model, {}))


def read_boundaries(content: Mapping[str, Any]) -> Variants[BoundaryTable]:
    def choose(label: str | None, entries: Mapping[str, Any]) -> tuple[type[BoundaryTable], dict[str, Any]]:
        kind = entries.get("kind", DEFAULT_BOUNDARY if label is None else label)
        if not isinstance(kind, str) or kind not in BOUNDARIES:
            key = "boundary.kind" if label is None else f"boundary.{label}.kind"
            cause = f"unknown kind {kind!r}" if "kind" in entries else f"is required, as '{kind}' is no kind"
            raise StudyError(f"{cause}; {suggest(str(kind), BOUNDARIES)}", key=key)
        return boundary_table(kind), {"kind": kind}

    keys = set(BoundaryTable.model_fields).union(*(boundary_keys(kind) for kind in BOUNDARIES))
    return _read("boundary", content, keys, choose)


def _read(
    section: str,
    content: Mapping[str, Any],
    keys: set[str],
    choose: Callable[[str | None, Mapping[str, Any]], tuple[type[T], dict[str, Any]]],
) -> Variants[T]:
    """`choose` gives a variant's model and the entries that its label implies."""
    named = {name: value for name, value in content.items() if is_named_table(name, value, keys)}
    shared = {name: value for name, value in content.items() if name not in named}
    if not named:
        model, implied = choose(None, shared)
        return {None: Variant(validate(model, implied | shared, section), section, {})}

    for name in shared.keys() - keys:
        raise StudyError(f"unknown key; {suggest(name, sorted(keys))}", key=f"{section}.{name}")
    variants: Variants[T] = {}
    for label, own in named.items():
        model, implied = choose(label, shared | own)
        taken = {name: shared[name] for name in shared if name in model.model_fields and name not in own}
        path, inherited = f"{section}.{label}", {name: f"{section}.{name}" for name in taken}
        variants[label] = Variant(validate(model, implied | taken | own, path, inherited), path, inherited)
    for name in shared:
        if not any(name in variant.inherited for variant in variants.values()):
            reason = f"has no effect, as each of {', '.join(named)} sets its own or has no such key"
            raise StudyError(f"{reason}; remove it, or set it in one of them", key=f"{section}.{name}")
    return variants
