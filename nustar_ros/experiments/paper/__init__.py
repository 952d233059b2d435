"""The experiments of the paper, each of which puts its claims beside what is measured."""
