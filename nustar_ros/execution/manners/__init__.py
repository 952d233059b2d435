"""Good company in doors and aisles: who shuts the way, and where to stand so that they can pass."""
