"""Label files, metrics and the budget report."""
