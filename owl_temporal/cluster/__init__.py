"""Facts in the memory of Dask workers, and queries answered part by part."""
