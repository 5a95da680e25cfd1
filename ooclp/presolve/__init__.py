"""Presolve: smaller models with the same optimum, and the way back from each."""
