"""The ways to get Dask workers: on this machine, in an allocation, from a queue, under MPI."""
