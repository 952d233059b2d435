"""Occupancy grids, map files and clearance."""
