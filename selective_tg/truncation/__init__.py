"""A record and a line in; the set on that line that selects the same out."""
