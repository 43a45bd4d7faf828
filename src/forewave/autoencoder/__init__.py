"""Implements the autoencoder AE-CDNN (Wen and Zhang, 2018), as Aristimunha and Alves ran it.

The estimator is in `forewave.autoencoder.network`, since importing it loads PyTorch.
"""
