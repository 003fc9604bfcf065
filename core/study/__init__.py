"""One design, and the questions that are asked of it."""
