"""Selections that search among models by a rule: a criterion, or the user's own."""
