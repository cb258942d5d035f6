"""The error that bad input raises, the warning for doubtful input, and why a case failed."""

from collections.abc import Iterable
from difflib import get_close_matches


class StudyError(ValueError):
    """A study, a store or an option that cannot be used. The message names the cause and the fix.

    Args:
        reason: The cause and the fix.
        key: The study's key or the option at fault, such as "time.dt".
        file: The file or the store at fault.
    """

    def __init__(self, reason: str, key: str | None = None, file: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.reason) if part)


class StudyWarning(UserWarning):
    """A study that can run, but probably not as it was meant."""


class blame:
    """Add the key or the file to a StudyError from code that does not know them."""

    # A class, as planning enters it for every case and a generator takes several times as long.
    def __init__(self, *, key: str | None = None, file: str | None = None) -> None:
        self._key = key
        self._file = file

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, StudyError):
            error.key = error.key or self._key
            error.file = error.file or self._file


def suggest(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name, or all of them when none is near."""
    valid = list(dict.fromkeys(valid))
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "there are none here"
    return f"choose from {', '.join(valid)}"


class OutOfTime(Exception):
    pass


def out_of_time(limit: float) -> str:
    return f"out of time: it passed its limit of {limit:g} s; raise --time-limit, and add --retry-failed"


def cause(error: BaseException) -> str:
    if isinstance(error, OutOfTime):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory: {str(error) or 'an allocation failed'}; use a smaller grid or fewer workers"
    return f"{type(error).__name__}: {error}"
