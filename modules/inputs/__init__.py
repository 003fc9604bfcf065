"""Modules that edit the plan. Each server returns its edits, as a reactive value."""
