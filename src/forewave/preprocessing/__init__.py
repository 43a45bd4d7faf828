"""Turns a timeline into cleaned segments: it plans, filters, rejects and stores them."""
