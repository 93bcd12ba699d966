"""From a config to a cube: grid, blocks, Dask clusters and storage."""
