"""Running cases on Dask, and the records that they send back."""
