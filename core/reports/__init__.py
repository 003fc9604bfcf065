"""Figures and documents made from a plan's results."""
