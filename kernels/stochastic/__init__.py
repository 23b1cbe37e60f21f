"""Systems driven by noise."""
