"""Getting answers from archives: selection, reduction, tables, files and pictures."""
