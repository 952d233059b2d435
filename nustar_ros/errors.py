"""Everything that the package raises, or warns of, on purpose."""


class NustarError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(NustarError, ValueError):
    """Bad input. The message is one line that names the file or option, and the cause."""


class RouteError(NustarError):
    """There is no route.

    `status` is `no_path`, `start_blocked`, `goal_blocked`, `start_outside` or `goal_outside`.
    """

    def __init__(self, status: str, message: str) -> None:
        # Pickle rebuilds an exception from `args`, so both have to be there.
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])


class SolverError(NustarError):
    """The solver could not reach an answer that can be trusted."""


class Canceled(NustarError):
    """The caller withdrew the request before the work was done."""


class NustarWarning(UserWarning):
    """The input is usable, but probably does not mean what its author intended."""
