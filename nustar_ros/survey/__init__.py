"""Whether a robot will work in a building: its trips, its doors and its floor, from the map alone."""
