"""Holds the waveform study's jobs, each of which reads stored results and stores its own.

A *fit* is one training set with the segments that it is judged on. Each fold of a split has a
final fit, and one for each inner fold of its training data, which serve to choose settings.
"""
