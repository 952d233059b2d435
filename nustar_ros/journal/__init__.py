"""What the robot did and why, and the inputs round each incident."""
