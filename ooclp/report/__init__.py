"""Looking inside work files: summaries, verification, plots, and the factors themselves."""
