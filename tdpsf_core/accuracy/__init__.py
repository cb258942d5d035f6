"""Estimate a run's error without a reference, and choose settings that keep it within the tolerance."""
