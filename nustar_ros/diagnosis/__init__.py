"""What `nustar doctor` makes of a running system."""
