"""Plays a bag to the navigator, and collects what it would have done."""
