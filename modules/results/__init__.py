"""Modules that show the answer. They do no statistics."""
