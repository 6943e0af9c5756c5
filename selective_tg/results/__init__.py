"""Rows and notes in; text, pages and plots out."""
