"""A study's jobs on a Dask cluster."""
