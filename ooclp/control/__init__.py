"""What every method is handed: options, tolerances, progress and stop, checkpoints."""
