"""A design in; what was chosen, and the record of how, out."""
