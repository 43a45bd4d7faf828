"""Fitted models: as a run stores them, as they leave it, and at work on new recordings."""

from forewave.methods.loading import load_model
from forewave.models.patient import PatientModel

__all__ = ["PatientModel", "load_model"]
