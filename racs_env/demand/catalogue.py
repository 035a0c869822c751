"""The airports and freighters that generated instances draw on, in the order in which they are added."""

import math
from collections.abc import Mapping

from racs_env.problem.parts import AircraftType

KM_PER_DEGREE = 111
EARTH_RADIUS_KM = 6371
CRUISE_KM_H = 851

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

# The first is the thesis's (§4.1.1, Table 4.2). The others have nominal capacities and assumed costs.
FREIGHTERS = (
    AircraftType("B767-300F", 52_700, 438, 5720, 0.08, 2179, 4358, start={}),
    AircraftType("B737-800BCF", 23_900, 185, 3100, 0.10, 1400, 2900, start={}),
    AircraftType("B777F", 102_000, 653, 9200, 0.07, 2600, 5200, start={}),
    AircraftType("A330-200F", 65_000, 475, 6700, 0.08, 2300, 4600, start={}),
    AircraftType("B747-8F", 132_000, 858, 12_400, 0.07, 2900, 5800, start={}),
)


def distance_km(origin: str, destination: str) -> float:
    """Distance on a flat map, as in the thesis (§4.1.2)."""
    return KM_PER_DEGREE * math.dist(AIRPORTS[origin], AIRPORTS[destination])


def great_circle_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Between two (latitude, longitude) pairs, by the haversine formula."""
    lat_a, lon_a = map(math.radians, a)
    lat_b, lon_b = map(math.radians, b)
    half = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(half, 1)))


def flight_hours(origin: str, destination: str) -> int:
    return max(1, round(distance_km(origin, destination) / CRUISE_KM_H))
