"""The driver: the stages of a run, what to compute next, and the tasks that are out."""
