"""The panels. Each edits the plan or reads results, and none knows of another."""
