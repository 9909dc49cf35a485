"""What the operator sets on the EUT."""

from dataclasses import dataclass, fields, replace
from typing import Literal

Mode = Literal["electrodes", "calibrator", "impedance", "evoked"]
Montage = Literal["monopolar", "bipolar"]


@dataclass(frozen=True)
class Averaging:
    """An evoked-potential programme. The filters are in `Settings`."""

    programme: str  # as in the EUT file's `evoked`
    rate_hz: float
    epoch_s: float
    sweeps: int
    components: tuple[str, ...]  # the markers to place, in order: "P13", "N19", ...


@dataclass(frozen=True)
class Settings:
    """What to set on the EUT. None means that any setting will do. The notch is always off."""

    time_constant_s: float | None = None
    low_pass_hz: float | None = None  # math.inf: the filter is off
    sensitivity_uv_mm: float | None = None
    speed_mm_s: float | None = None
    mode: Mode = "electrodes"
    montage: Montage = "monopolar"  # bipolar: each odd socket against the next even one
    calibrator_uv: float | None = None
    singled_out: tuple[str, float] | None = None  # a channel with a sensitivity of its own
    averaging: Averaging | None = None
    channels_per_pair: int = 1  # that the electrode selector puts on one pair of inputs
    # The channels on the box's sockets 1, 2, ..., where it has too few for all. The rest are open.
    plugged: tuple[str, ...] | None = None

    def then(self, wanted: "Settings") -> "Settings":
        """The EUT's state once `wanted` has been set on top of these settings."""
        kept = ("time_constant_s", "low_pass_hz", "sensitivity_uv_mm", "speed_mm_s", "plugged")
        return replace(
            wanted, **{name: getattr(self, name) for name in kept if getattr(wanted, name) is None}
        )

    def changes(self, wanted: "Settings") -> tuple[str, ...]:
        """The names of the fields that the operator must change to reach `wanted`."""
        if wanted == self:
            return ()
        after = self.then(wanted)
        return tuple(
            f.name for f in fields(self) if getattr(self, f.name) != getattr(after, f.name)
        )

    def without_filters(self) -> "Settings":
        """For a step whose filters are set only when the stored recording is viewed."""
        return self if self.averaging else replace(self, time_constant_s=None, low_pass_hz=None)

    def sensitivity_of(self, channel: str) -> float | None:
        if self.singled_out and self.singled_out[0] == channel:
            return self.singled_out[1]
        return self.sensitivity_uv_mm
