"""Data with a known truth in; coverage and power out."""
