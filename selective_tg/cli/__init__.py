"""Flags in; printed output out."""

from .command import main

__all__ = ["main"]
