"""Families, links, the coded model, effect patterns and the tails of test statistics."""
