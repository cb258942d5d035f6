"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class StudyError(ValueError):
    """A study, a store or an option that cannot be used. The message names the cause and the fix."""

    def __init__(self, reason: str, key: str | None = None, file: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.reason) if part)


@contextmanager
def blame(*, key: str | None = None, file: str | None = None) -> Iterator[None]:
    """Add the key or the file to a StudyError from code that does not know them."""
    try:
        yield
    except StudyError as error:
        error.key = error.key or key
        error.file = error.file or file
        raise


def suggest(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name, or all of them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "there are none here"
    return f"choose from {', '.join(by_lower_case.values())}"
