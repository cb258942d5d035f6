"""Python callables in a study: named by a digest, and sent to workers by value."""
