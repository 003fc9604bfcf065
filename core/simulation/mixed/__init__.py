"""Mixed models: responses whose runs share group effects."""
