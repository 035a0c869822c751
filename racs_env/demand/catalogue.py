"""The airports and freighters that generated instances draw on, in the order in which they are added."""

import math
from collections.abc import Mapping

from racs_env.problem.freighters import CRUISE_KM_H, KNOWN, great_circle_km

KM_PER_DEGREE = 111

# Latitude and longitude. The first four are the thesis's (Table 4.1).
AIRPORTS: Mapping[str, tuple[float, float]] = {
    "SCL": (-33.393, -70.786),
    "VCP": (-23.007, -47.135),
    "MIA": (25.795, -80.290),
    "UIO": (-0.129, -78.358),
    "BOG": (4.702, -74.147),
    "LIM": (-12.022, -77.114),
    "EZE": (-34.822, -58.536),
    "MEX": (19.436, -99.072),
    "PTY": (9.071, -79.383),
    "GIG": (-22.810, -43.251),
    "MAO": (-3.039, -60.050),
    "MVD": (-34.838, -56.031),
    "ASU": (-25.240, -57.520),
    "SJO": (9.994, -84.209),
    "GUA": (14.583, -90.528),
    "MDE": (6.165, -75.423),
    "JFK": (40.640, -73.779),
    "LAX": (33.942, -118.408),
    "ORD": (41.977, -87.908),
    "ATL": (33.637, -84.428),
    "DFW": (32.897, -97.038),
    "GDL": (20.522, -103.311),
    "SDQ": (18.430, -69.669),
    "SJU": (18.439, -66.002),
    "CCS": (10.603, -66.991),
    "VVI": (-17.645, -63.135),
    "CWB": (-25.529, -49.176),
    "REC": (-8.126, -34.924),
    "BSB": (-15.869, -47.921),
    "ANF": (-23.445, -70.445),
    "YYZ": (43.677, -79.631),
    "IAH": (29.984, -95.341),
}
FREIGHTERS = tuple(KNOWN[name] for name in ("B767-300F", "B737-800BCF", "B777F", "A330-200F", "B747-8F"))


def distance_km(origin: str, destination: str) -> float:
    """Distance on a flat map, as in the thesis (§4.1.2)."""
    return KM_PER_DEGREE * math.dist(AIRPORTS[origin], AIRPORTS[destination])


def real_km(origin: str, destination: str) -> float:
    return great_circle_km(AIRPORTS[origin], AIRPORTS[destination])


def flight_hours(origin: str, destination: str) -> int:
    return max(1, round(distance_km(origin, destination) / CRUISE_KM_H))
