"""What users see of runs and results: progress, the dashboard page, views and plots."""
