"""What runs on a node: the Dask worker's plugin, the pool of kernel processes, and MPI ranks."""
