"""Prefect: the flow, and the server that it reports to."""
