"""The questions a planner asks: power, runs needed and detectable difference."""
