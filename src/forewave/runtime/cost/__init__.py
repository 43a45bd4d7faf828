"""Estimates what a run will cost, before it starts and while it goes on."""
