"""The gallery's plan files."""
