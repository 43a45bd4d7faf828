"""Fitted models: as a run stores them, as they leave it, and at work on new recordings."""

from forewave.models.patient import PatientModel
from forewave.models.stored import load_model

__all__ = ["PatientModel", "load_model"]
