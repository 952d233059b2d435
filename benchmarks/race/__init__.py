"""A race of ROS 2 navigation stacks on one simulated robot. docs/evaluation.md has the rules."""
