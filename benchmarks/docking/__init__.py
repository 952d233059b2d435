"""Dockings of the simulated robot, by this stack and by Nav2's docking server."""
