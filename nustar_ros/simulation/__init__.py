"""The embedded robot, its sensors and the judge of collisions."""
