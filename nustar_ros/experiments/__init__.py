"""Trials, baseline planners and the paper's experiments."""
