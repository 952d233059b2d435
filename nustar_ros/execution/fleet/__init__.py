"""Robots that share their routes, plan round each other, and take turns where only one fits."""
