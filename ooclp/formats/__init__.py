"""Readers and writers of model and solution files."""
