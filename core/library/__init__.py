"""The library's calls. The commands and the generated script use exactly these."""
