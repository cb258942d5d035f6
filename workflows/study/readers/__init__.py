"""Readers of the files that a study is made of: TOML and tables of numbers."""
