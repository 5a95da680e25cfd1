"""What every method is handed."""
