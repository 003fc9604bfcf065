"""The dashboard's styles and scripts."""
