"""Choosing settings, running attempts with them, and refining them."""
