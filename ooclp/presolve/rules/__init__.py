"""The rules of the full presolve: each changes a `Draft`, and knows how to undo that."""
