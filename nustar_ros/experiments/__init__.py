"""Trials, baseline planners, the paper's experiments and Gazebo worlds."""
