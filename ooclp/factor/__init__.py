"""Basis factorizations and their updates, behind the interface in `interface`."""
