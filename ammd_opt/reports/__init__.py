"""Results as text, tables, files, plots and pages. Internal."""
