"""The error model, the truncation set and the pivot, joined into a table."""
