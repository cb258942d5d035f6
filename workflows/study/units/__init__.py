"""The [units] table: what the study's numbers mean, and the unit of each result."""
