"""What runs on a worker: a supervisor inside Dask, and the process that it keeps for the kernel."""
