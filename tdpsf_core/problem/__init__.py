"""The equation that is solved."""
