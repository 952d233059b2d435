"""Learning how a robot deviates from where it is sent: from logs, from bags, and online."""
