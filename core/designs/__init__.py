"""Designs: building them, and what they can estimate."""
