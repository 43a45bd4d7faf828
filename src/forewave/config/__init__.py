"""Reads and checks the settings, and works out what a run asks for."""
