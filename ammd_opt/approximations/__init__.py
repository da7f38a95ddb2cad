"""Quick answers with bounds. Internal."""
