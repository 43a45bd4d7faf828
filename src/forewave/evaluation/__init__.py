"""Turns predictions into scores, alarms and verdicts, in the same way for every method."""
