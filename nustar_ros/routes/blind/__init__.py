"""Blind corners: where someone may be hidden, and how fast the robot may pass there."""
