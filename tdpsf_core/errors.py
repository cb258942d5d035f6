"""The error raised for settings that cannot work."""

import math


class SettingError(ValueError):
    """A setting is unusable. `key` names it as a study file would; `reason` gives the cause and the fix."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


def require_positive(key: str, value: float | None) -> None:
    """Refuse anything but a finite positive number, or None for a setting left to be chosen."""
    if value is not None and not 0 < value < math.inf:
        raise SettingError(key, f"must be a positive number, not {value:g}")


def require_fraction(key: str, value: float | None) -> None:
    if value is not None and not 0 < value < 1:
        raise SettingError(key, f"must lie between 0 and 1, such as 1e-6, not {value:g}")
