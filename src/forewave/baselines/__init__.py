"""Plain methods, run on the same folds as the papers' own."""
