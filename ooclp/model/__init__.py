"""The problem on disk: its arrays, scaling and periods, and the checks of an answer."""
