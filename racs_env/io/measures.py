"""The units of fleet and legs tables that bookings do not have."""

from racs_env.io.units import DURATION, MONEY, WEIGHT, Measure

MILE_KM, NAUTICAL_MILE_KM = 1.609344, 1.852
DISTANCE = Measure.of(
    "distance distancia range alcance",
    {
        "km kms kilometre kilometres kilometer kilometers kilometros quilometros": 1,
        "nm nmi nautical_mile nautical_miles millas_nauticas": NAUTICAL_MILE_KM,
        "miles mi mile sm statute_miles millas milhas": MILE_KM,
    },
)
SPEED = Measure.of(
    "speed velocidad velocidade",
    {
        "km/h kmh kph kmph km/hr km/hour": 1,
        "knots kt kts kn knot ktas nudos nm/h": NAUTICAL_MILE_KM,
        "mph mi/h miles/h miles/hour": MILE_KM,
    },
)
USD_H, USD_KM, USD_KG = MONEY.per(DURATION), MONEY.per(DISTANCE), MONEY.per(WEIGHT)
USD_KG_H = USD_KG.per(DURATION)
