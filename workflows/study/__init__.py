"""Study files: found, decoded, overridden and validated."""
