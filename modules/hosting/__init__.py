"""Running the dashboard as a server."""
