"""The lasso at one penalty, and the choice of that penalty."""
