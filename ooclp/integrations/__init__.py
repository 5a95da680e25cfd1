"""Adapters for other libraries. Each module imports its library, and this package imports none."""
