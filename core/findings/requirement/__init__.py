"""A requirement's finding: its rule in words, its tables and notices, and its verdict."""
