"""C²SP-Net (Wu, Shi, Wang, Yang and Sawan): joint compression, prediction and reconstruction.

The estimators are in `forewave.c2spnet.estimators`, since importing them loads PyTorch.
"""
