"""Each likelihood, and the solver that they share."""
