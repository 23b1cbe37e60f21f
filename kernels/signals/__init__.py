"""Signal processing and estimation."""
