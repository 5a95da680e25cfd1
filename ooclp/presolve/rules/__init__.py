"""The rules of the in-core presolve: each changes a `Draft`, and knows how to undo that."""
