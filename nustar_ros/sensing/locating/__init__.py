"""What the sensors' view of the map says of the pose: how to correct it, whether it is wrong, and where it fits."""
