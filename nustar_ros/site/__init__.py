"""The memory of a site: where the way is often shut, and where people slow the robot."""
