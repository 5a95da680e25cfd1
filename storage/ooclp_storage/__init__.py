"""Arrays of any length within a fixed memory budget, backed by HDF5 record files.

This package knows nothing of linear programs, and is internal to ooclp.
"""
