"""Encounters with people in the embedded simulator. docs/evaluation.md has the methods and the commands."""
