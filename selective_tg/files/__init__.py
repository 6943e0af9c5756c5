"""A file in; a data frame out."""
