"""The rounds of a comparison, and where they run. Internal."""
