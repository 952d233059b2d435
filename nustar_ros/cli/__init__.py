"""The `nustar` command."""
