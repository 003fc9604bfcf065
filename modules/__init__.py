"""The dashboard: one Shiny module per panel, and the reactive graph that joins them."""
