"""From predictions to scores and alarms, once for every method."""
