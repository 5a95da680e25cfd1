"""The `ooclp` command."""
