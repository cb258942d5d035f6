"""Searches for a threshold: what each probe shows, and which to run next."""
