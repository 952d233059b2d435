"""The mission's state machine, pose tracking and the velocity controller."""
