"""Probabilistic automata, their measure and their optimal supervisor."""
