"""Sets of points as rows of 64-bit words. Internal."""
