"""Monte Carlo power on the distinct design points."""
