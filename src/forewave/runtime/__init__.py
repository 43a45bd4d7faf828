"""Runs the workflow's jobs: their logs, the warm helper, locks, progress and cost."""
