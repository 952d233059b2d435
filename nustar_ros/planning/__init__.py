"""From a goal to a field, a route and a chance of success."""
