"""What the package raises and warns with."""


class InputError(ValueError):
    """Input that cannot be used. Each fault says where, what was found and what to do."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InputWarning(UserWarning):
    """Input that was used, but that deserves a look."""


class ConvergenceWarning(UserWarning):
    """Numbers that come from a fit that did not converge."""
