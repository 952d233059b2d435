"""The mission's state machine: from goals and their fields to the next few metres of a route."""
