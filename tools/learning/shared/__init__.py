"""What several tasks use: data sets, folds, reports and networks."""
