"""What users see of graphs and results: figures, plots and views in a notebook."""
