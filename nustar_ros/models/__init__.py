"""Deviation contours, and the automata that they give on a map."""
