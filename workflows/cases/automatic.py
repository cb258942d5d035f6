"""Settings whose value is `auto`, which count as left out."""

from typing import Any

from ..errors import StudyError, blame
from ..study.expressions.expression import Expression
from ..study.expressions.functions import AUTO
from ..study.tables import T
from .scope import Scope


def without_auto(table: T, scope: Scope) -> T:
    """The table with each optional entry that mentions `auto` replaced by its number, or by its default."""
    changes: dict[str, Any] = {}
    for name, field in type(table).model_fields.items():
        entry = getattr(table, name)
        parts = entry if isinstance(entry, tuple) else (entry,)
        if field.is_required() or not any(isinstance(x, Expression) and AUTO in x.names for x in parts):
            continue
        with blame(key=scope.key(name)):
            values = [part.setting(scope.parameters) for part in parts]
            given = tuple(Expression.constant(value) for value in values if value is not None)
            if not given:
                changes[name] = field.default
            elif len(given) < len(parts):
                raise StudyError("is 'auto' along some axes only; make it so along all, or none")
            else:
                changes[name] = given if isinstance(entry, tuple) else given[0]
    return table.model_copy(update=changes) if changes else table
