"""Ways to answer one threshold question. Internal."""
