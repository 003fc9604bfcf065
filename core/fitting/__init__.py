"""Fits to real data: pilots and results."""
