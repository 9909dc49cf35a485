"""The worst EUT that a standard still passes, as far as it takes time to settle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SettlingNeeds:
    """The waits are made long enough for such an EUT. The defaults suit most procedures."""

    slowest: float = 1.2  # a time constant over its nominal value
    bias_ua: float = 0.1  # out of an input; it drops across each lead's resistance
    least_input_ohm: float = 1e6  # the polarization drives a current through it
    residual: float = 1e-4  # the share of a common-mode signal that is recorded
    unbalanced_residual: float = 1 / 200  # the same with the leads unbalanced
