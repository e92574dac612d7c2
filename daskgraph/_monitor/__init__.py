"""What users see of runs: the progress line, the dashboard page and the metrics."""
