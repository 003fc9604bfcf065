"""Power and sample size for designed experiments whose responses are not normal."""
