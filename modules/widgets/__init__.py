"""The few custom inputs and outputs, and what ties Shiny's own inputs to a draft."""
