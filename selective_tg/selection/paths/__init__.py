"""Forward stepwise, LAR and the lasso path, by single columns or by groups."""
