"""Groups of points that stand in for the distance matrix. Internal."""
