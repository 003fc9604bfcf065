"""The pages, and the bar above them."""
