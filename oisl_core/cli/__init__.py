"""The `oisl` command."""
