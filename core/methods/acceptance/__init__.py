"""Acceptance rules: what results pass a requirement, and the chance that they will."""
