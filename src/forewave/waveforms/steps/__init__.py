"""The study's jobs, each from stored results to stored results.

A *fit* is one training set with the segments that it is judged on. Each fold of a split has a
final fit, and one for each inner fold of its training data, which serve to choose settings.
"""
