"""Implements C²SP-Net (Wu, Shi, Wang, Yang and Sawan), which predicts from compressed signal.

It learns compression, prediction and reconstruction jointly.

The estimators are in `forewave.c2spnet.estimators`, since importing them loads PyTorch.
"""
