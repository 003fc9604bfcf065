"""Calculators that need no plan."""
