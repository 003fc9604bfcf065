"""The statistics, plan files, tables and reports. Never imports Shiny."""
