"""Shift-invariant waveform learning (Mendoza-Cardenas and Brockmeier, 2021)."""
