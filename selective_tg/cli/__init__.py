"""A file and flags in; printed output out."""

from .command import main

__all__ = ["main"]
