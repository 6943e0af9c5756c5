"""Contrasts in; their standard errors, lines and degrees of freedom out."""
