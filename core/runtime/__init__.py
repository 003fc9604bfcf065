"""Errors, limits, caches, files, compiling and progress."""
