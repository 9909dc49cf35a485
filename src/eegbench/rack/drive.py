"""A state of the whole rack, and the properties of its routes."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.inputs import routes
from eegbench.inputs.rack import Rack, Route
from eegbench.inputs.routes import RouteKind
from eegbench.rack.roles import Wave

SIGNAL_ROUTES = (
    routes.DIVIDER,
    routes.DIVIDER_FINE,
    routes.COMMON_MODE,
    routes.PKU_EEG,
    routes.PKU_EMG,
)
_HEADROOM = 1.03  # a calibrated ratio lies a little off the nominal one


@dataclass(frozen=True)
class Drive:
    routes: tuple[str, ...] = ()
    wave: Wave | None = None
    generator: str = "generator"  # the one that gives `wave`
    dc_v: float = 0.0


def signal_route(names: Sequence[str]) -> str | None:
    """The route that takes the generator to the EUT, if one does."""
    return next((name for name in names if name in SIGNAL_ROUTES), None)


def hand_wired(route: Sequence[str], rack: Rack) -> tuple[str, ...]:
    """Those of the routes that no relay makes."""
    return tuple(n for n in route if n not in rack.routes or rack.routes[n].close is None)


def relays_of(route: Sequence[str], rack: Rack) -> frozenset[tuple[str, int]]:
    """Those that the routes close, as (board, number)."""
    return frozenset().union(*(rack.routes[name].relays for name in route if name in rack.routes))


def declared(name: str, rack: Rack) -> tuple[Route, RouteKind]:
    """What the rack file says of a route, which may be nothing, and its nominal values."""
    kind = routes.kind_of(name)
    if kind is None:
        raise ValueError(f"{name!r} is not a route")
    return rack.routes.get(name) or Route(), kind


def ratio_of(name: str, rack: Rack) -> float:
    route, kind = declared(name, rack)
    return route.ratio or kind.ratio or 1.0


def ceiling_of(name: str, rack: Rack) -> float:
    """The most that may be put on a route, in volts at the source."""
    route, kind = declared(name, rack)
    if route.ceiling is not None:
        return route.ceiling
    if name == routes.POLARIZATION:
        return kind.ceiling_v * ratio_of(name, rack)
    return kind.ceiling_v * _HEADROOM
