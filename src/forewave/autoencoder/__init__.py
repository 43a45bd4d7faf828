"""AE-CDNN (Wen and Zhang, 2018), as replicated by Aristimunha and Alves.

The estimator is in `forewave.autoencoder.network`, since importing it loads PyTorch.
"""
