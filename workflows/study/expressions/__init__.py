"""Arithmetic in study files: read, checked and evaluated."""
