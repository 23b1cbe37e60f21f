"""Batch jobs that carry a sweep across time limits."""
