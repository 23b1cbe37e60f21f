"""The files that users bring: text and tables."""
