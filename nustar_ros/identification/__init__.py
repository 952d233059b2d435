"""How a robot deviates from its commands, estimated from logs and bags."""
