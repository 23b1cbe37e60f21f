"""Results for people and other programs: tables, plots, exports and reference pages."""
