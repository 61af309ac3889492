"""Everything that polyrisk raises or warns of."""


class PolyriskError(Exception):
    """The base of every error."""


class InputError(PolyriskError, ValueError):
    """An argument or a file is not usable."""


class InfeasibleError(PolyriskError):
    """Nothing satisfies the rules. `rules` names those that conflict."""

    def __init__(self, message: str, rules: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.rules = rules


class UnboundedError(PolyriskError):
    """The objective improves without end. `direction` is the trade that does it."""

    def __init__(self, message: str, direction: object = None) -> None:
        super().__init__(message)
        self.direction = direction


class SolverError(PolyriskError):
    """The solver failed, or its answer did not pass the certificate."""


class DataWarning(UserWarning):
    """The data is usable, but may not be what the caller believes."""
