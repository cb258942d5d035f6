"""The spectrum, by momentum, of the waves that have left the interior. See docs/spectra.md."""

from .momenta import Momenta
from .spectrometer import Spectrometer, check_spectrum

__all__ = ["Momenta", "Spectrometer", "check_spectrum"]
