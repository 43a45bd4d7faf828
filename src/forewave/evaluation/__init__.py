"""From segments to folds, and from predictions to scores, once for every model."""
