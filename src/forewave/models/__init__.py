"""Exports a run's fitted models, loads them, and runs them on new recordings."""

from forewave.methods.stored import load_model
from forewave.models.patient import PatientModel

__all__ = ["PatientModel", "load_model"]
