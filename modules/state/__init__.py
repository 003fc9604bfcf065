"""What one browser tab holds: its plan, its answers and its background jobs."""
