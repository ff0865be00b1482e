"""A sketch of Germany in ellipses, and points scattered over it."""

import numpy as np

from epicore.network.arrays import Bools, Floats

KM_PER_DEGREE = np.array([70.0, 111.2])
"""The length of a degree of longitude and of latitude, at 51° north."""

# Each ellipse is (longitude, latitude, half-width, half-height), in degrees.
# fmt: off
ELLIPSES = {
    "BB": [(13.4, 52.6, 1.05, 0.65), (13.95, 51.9, 0.75, 0.5), (12.3, 53.02, 0.75, 0.28),
           (13.85, 53.1, 0.5, 0.28), (12.75, 52.35, 0.5, 0.4), (14.2, 52.35, 0.42, 0.4)],
    "BE": [(13.4, 52.5, 0.22, 0.11)],
    "BW": [(9.1, 48.6, 1.0, 0.85), (8.25, 48.0, 0.68, 0.42), (9.55, 48.05, 0.6, 0.42),
           (9.25, 49.3, 0.85, 0.35), (9.85, 48.9, 0.55, 0.5), (8.3, 48.5, 0.45, 0.4),
           (9.65, 49.55, 0.35, 0.22)],
    "BY": [(11.55, 48.7, 1.3, 1.05), (12.6, 48.72, 1.1, 0.48), (11.05, 49.7, 1.05, 0.68),
           (9.9, 50.02, 0.75, 0.34), (11.7, 49.75, 0.8, 0.65), (10.65, 48.05, 0.56, 0.55),
           (12.1, 48.02, 0.8, 0.38), (12.3, 49.2, 0.65, 0.45), (11.2, 47.8, 0.6, 0.35)],
    "HB": [(8.8, 53.09, 0.12, 0.05)],
    "HE": [(9.0, 50.55, 0.8, 0.5), (9.4, 51.05, 0.75, 0.42), (8.7, 49.95, 0.42, 0.45),
           (8.3, 50.25, 0.35, 0.25), (9.6, 50.52, 0.4, 0.3)],
    "HH": [(10.0, 53.55, 0.18, 0.11)],
    "MV": [(12.55, 53.72, 1.2, 0.46), (11.4, 53.6, 0.7, 0.42), (13.55, 53.72, 0.6, 0.34),
           (12.9, 54.15, 0.55, 0.22), (13.4, 54.4, 0.22, 0.12)],
    "NI": [(9.7, 52.8, 1.2, 0.65), (8.0, 53.0, 0.85, 0.6), (10.0, 52.1, 0.8, 0.5),
           (9.15, 53.45, 0.65, 0.38), (7.6, 53.45, 0.55, 0.25), (7.35, 52.6, 0.5, 0.3),
           (10.7, 53.08, 0.7, 0.3), (9.98, 51.65, 0.45, 0.27), (8.15, 52.35, 0.3, 0.27),
           (10.6, 52.4, 0.4, 0.3)],
    "NW": [(7.6, 51.55, 1.15, 0.65), (6.8, 50.95, 0.8, 0.55), (8.6, 51.75, 0.8, 0.42),
           (7.9, 51.1, 0.65, 0.38), (6.55, 51.55, 0.5, 0.3), (7.4, 52.05, 0.6, 0.28),
           (8.7, 52.25, 0.35, 0.22)],
    "RP": [(7.25, 50.05, 0.72, 0.5), (7.85, 49.5, 0.55, 0.48), (6.65, 49.95, 0.45, 0.38),
           (7.65, 50.5, 0.45, 0.3)],
    "SH": [(9.75, 54.2, 0.85, 0.38), (9.3, 54.6, 0.6, 0.25), (10.5, 53.9, 0.4, 0.45),
           (9.8, 53.85, 0.5, 0.25)],
    "SL": [(6.95, 49.38, 0.4, 0.21)],
    "SN": [(13.3, 51.07, 1.0, 0.37), (14.4, 51.25, 0.6, 0.3), (12.8, 50.7, 0.6, 0.28),
           (12.65, 51.38, 0.48, 0.25), (12.25, 50.47, 0.3, 0.17)],
    "ST": [(11.65, 52.0, 0.7, 0.6), (11.55, 52.65, 0.68, 0.35), (12.4, 51.82, 0.7, 0.22),
           (11.85, 51.35, 0.42, 0.35), (11.05, 51.78, 0.42, 0.25)],
    "TH": [(11.0, 50.88, 1.02, 0.4), (10.7, 51.3, 0.68, 0.28), (11.85, 50.75, 0.45, 0.35),
           (10.65, 50.58, 0.55, 0.25)],
}
# fmt: on
CITY_STATES = ("BE", "HB", "HH")


def scatter(rng: np.random.Generator, state: str, count: int) -> Floats:
    """`count` rows of (longitude, latitude), uniform over the state."""
    ellipses = np.array(ELLIPSES[state])
    centres, axes = ellipses[:, :2], ellipses[:, 2:]
    low, high = (centres - axes).min(axis=0), (centres + axes).max(axis=0)
    points = np.empty((0, 2))
    while len(points) < count:
        drawn = rng.uniform(low, high, (2 * (count - len(points)) + 16, 2))
        points = np.concatenate([points, drawn[_belongs(drawn, state)]])
    return points[:count]


def _belongs(points: Floats, state: str) -> Bools:
    """Where ellipses overlap, a point goes to a city state, or else to the one it is deepest in."""
    own = _radius(points, state)
    inside = own <= 1
    if state not in CITY_STATES:
        for other in ELLIPSES:
            if other != state:
                inside &= _radius(points, other) > (1 if other in CITY_STATES else own)
    return inside


def _radius(points: Floats, state: str) -> Floats:
    """The least squared radius of each point in the state's ellipses, whose rims are at 1."""
    lon, lat = np.ascontiguousarray(points.T)
    least = np.full(len(points), np.inf)
    for x, y, width, height in ELLIPSES[state]:
        np.minimum(least, ((lon - x) / width) ** 2 + ((lat - y) / height) ** 2, out=least)
    return least
