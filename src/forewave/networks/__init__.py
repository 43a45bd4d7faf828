"""Holds what all neural networks share: one training loop, and the estimator around it."""
