"""The rules of the full presolve: each changes a `WorkingModel`, and knows how to undo that."""
