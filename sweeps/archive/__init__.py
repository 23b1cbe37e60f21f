"""The Zarr archive of a sweep. docs/archive.md describes the format and the order of writes."""
