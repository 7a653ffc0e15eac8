"""The exceptions and warnings that the library raises."""


class AlmError(Exception):
    """Base of every error raised on purpose by the library."""


class InputError(AlmError, ValueError):
    """An argument or a file cannot be used as given."""


class InfeasibleError(AlmError):
    """No decision satisfies all the constraints.

    Attributes
    ----------
    smallest_limit : float or None
        The tightest risk limit that can be met, when a risk limit is the obstacle.
    limits : tuple of str
        The arguments that clash, where they are known, such as ``("budget", "upper")``.
    """

    limits: tuple[str, ...] = ()

    def __init__(
        self, message: str, smallest_limit: float | None = None, limits: tuple[str, ...] = ()
    ) -> None:
        super().__init__(message)
        self.limits = limits
        self.smallest_limit = smallest_limit


class UnboundedError(AlmError):
    """The objective improves without end, so there is no optimum."""


class SolverError(AlmError):
    """A solver stopped without an answer that could be verified."""


class AlmWarning(UserWarning):
    """The answer is right for the input given, but the input deserves a second look."""
