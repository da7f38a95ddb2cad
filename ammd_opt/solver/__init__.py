"""The exact solver. Internal."""
