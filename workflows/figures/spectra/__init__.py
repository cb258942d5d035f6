"""Pictures of spectra, by momentum and by frequency."""
