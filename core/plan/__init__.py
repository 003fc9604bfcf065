"""The plan: its schema, its checks, and its file and link forms."""
