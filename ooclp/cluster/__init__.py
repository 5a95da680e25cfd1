"""More than one machine, through Dask."""
