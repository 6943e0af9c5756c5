"""A truncation set in; p-values and intervals out. Nothing here knows of regression."""
