"""What a table's numbers may be measured in, and how people spell those units."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from racs_env.support.spelling import fold

SCALES = {
    **dict.fromkeys(("000", "1000", "thousand", "thousands", "mil", "miles", "milhares"), 1e3),
    **dict.fromkeys(("million", "millions", "millones", "milhoes"), 1e6),
    **dict.fromkeys(("cent", "cents", "centavos"), 0.01),
    "100": 100,
}
LINKS = frozenset({"per", "por", "in", "en", "em", "of", "de"})
_WORD = re.compile(r"\b[a-z]{1,2}\$|[^\W\d_]+(?:3(?!\d))?|\d+|[$£¥%\u20a0-\u20c0]")


def words_of(text: str) -> list[str]:
    """`GrossWeight (US$/100kg)` has gross, weight, us$, per, 100 and kg."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("/", " per ").replace("^", "")
    return _WORD.findall(re.sub(r"(?<=\d)[,.](?=000)", "", fold(spaced)))


class Unit(NamedTuple):
    """`size` is in RACS's own unit; for money, in its `currency`."""

    name: str
    size: float = 1
    currency: str | None = None

    @property
    def is_foreign(self) -> bool:
        """Whether numbers in it need converting."""
        return self.size != 1 or self.currency not in (None, "USD", "$")


class Quantity:
    """Such as weight.

    Args:
        titles: What people call it.
        units: Each unit's size, by its spellings, of which the first is its name. The first unit is RACS's own.
        codes: Letters that stand for a unit only in a column of units.
    """

    def __init__(self, titles: str, units: Mapping[str, float], codes: Mapping[str, str] | None = None) -> None:
        self.titles = frozenset(titles.split())
        self.units: dict[str, Unit] = {}
        for spellings, size in units.items():
            name = spellings.split()[0].replace("_", " ")
            unit = Unit(name, size, name.removeprefix("k") if "currency" in self.titles else None)
            self.units |= {"".join(words_of(spelling)): unit for spelling in spellings.split()}
        self.own = next(iter(self.units.values()))
        self.codes = {code: self.units[spelling] for code, spelling in (codes or {}).items()}

    def take(self, words: Sequence[str]) -> tuple[list[Unit], list[str]]:
        """The units among `words`, and the rest. A short one may be anything, unless it is last or after `per`."""
        for end in range(len(words), 0, -1):
            for begin in range(max(end - 3, 0), end):
                spelling = "".join(words[begin:end])
                is_placed = set(words[end:]) <= {*LINKS, *SCALES} or "per" in words[:begin][-1:]
                if spelling in self.units and (is_placed or not is_short(spelling)):
                    unit, rest = _scaled(self.units[spelling], list(words[:begin]), list(words[end:]))
                    others, rest = self.take(rest)
                    return [*others, unit], rest
        return [], list(words)


def is_short(spelling: str) -> bool:
    return spelling in ("min", "sec", "mt", "tn", "cf", "cc", "mc") or (len(spelling) == 1 and spelling.isalpha())


def _scaled(unit: Unit, before: list[str], after: list[str]) -> tuple[Unit, list[str]]:
    ahead = before[:-1] if before[-1:] in (["of"], ["de"]) else before
    if ahead and ahead[-1] in SCALES:
        scale = SCALES[ahead[-1]]
        before = ahead[:-1]
    elif after and after[0] in SCALES and after[0] != "mil":  # `USD mil` is millions, and `R$ mil` thousands
        scale = SCALES[after.pop(0)]
    else:
        return unit, before + after
    return unit._replace(name=f"{scale:,.10g} {unit.name}", size=unit.size * scale), before + after


Measure = tuple[Quantity, ...]  # the first, divided by any others: (MONEY, WEIGHT) is a rate
Units = list[tuple[Quantity, Unit]]


def take(measure: Measure, words: Sequence[str]) -> tuple[Units, list[str]]:
    """The units among `words`, and the other words."""
    found: Units = []
    for quantity in reversed(measure):
        units, words = quantity.take(words)
        found += [(quantity, unit) for unit in units]
    return found, [word for word in words if word not in LINKS]


def parse(measure: Measure, text: str, *, codes: bool = False) -> Units:
    """The units of a text that has nothing else. With `codes` it is surely a unit, so `K` or `XOF` will do."""
    found, rest = take(measure, words_of(text))
    first = measure[0]
    if codes and len(rest) == 1 and first not in dict(found):
        if first is MONEY and re.fullmatch("[a-z]{3}", rest[0]):
            return [*found, (first, Unit(rest[0].upper(), 1, rest[0].upper()))]
        if rest[0] in first.codes:
            return [*found, (first, first.codes[rest[0]])]
    return [] if rest else found


DENSITY_KG_M3 = 167  # IATA's, at which a shipment's weight and volume are charged alike
POUND_KG = 0.45359237
FOOT_M = 0.3048
MILE_KM = 1.609344
NAUTICAL_MILE_KM = 1.852
WEIGHT = Quantity(
    "weight weights wt wgt peso pesos",
    {
        "kg kgs kgm kilo kilos kilogram kilograms kilogramme kilogrammes kilogramo kilogramos quilo quilos": 1,
        "t mt tne tonne tonnes tonnage tonelada toneladas metric_ton metric_tons metric_tonnes": 1000,
        "ton tons tn": 1000,  # apart, since an account says that it was taken as metric
        "short_ton short_tons us_ton us_tons": 2000 * POUND_KG,
        "long_ton long_tons": 2240 * POUND_KG,
        "lb lbs lbr pound pounds libra libras": POUND_KG,
        "oz ounce ounces": POUND_KG / 16,
        "g gram grams gramme grammes gramo gramos grama gramas gms": 1e-3,
    },
    {"k": "kg", "l": "lb"},  # as on an air waybill
)
VOLUME = Quantity(
    "volume volumes vol volumen",
    {
        "m3 cbm mc mtq cu_m cubic_metre cubic_metres cubic_meter cubic_meters metros_cubicos": 1,
        "ft3 cft cf cbf ftq cu_ft cubic_ft cubic_foot cubic_feet pies_cubicos": FOOT_M**3,
        "litres l ltr litre liter liters litro litros dm3": 1e-3,
        "cm3 cc ccm": 1e-6,
        "in3 cu_in cubic_inches": (FOOT_M / 12) ** 3,
    },
)
DURATION = Quantity(
    "time times duration durations tiempo tiempos tempo",
    {
        "h hr hrs hour hours horas": 1,
        "minutes min mins minute minuto minutos": 1 / 60,
        "seconds s sec secs second segundos": 1 / 3600,
        "days d day dia dias": 24,
    },
    {"m": "min"},
)
DISTANCE = Quantity(
    "distance distances distancia distancias range ranges alcance",
    {
        "km kms kilometre kilometres kilometer kilometers kilometros quilometros": 1,
        "nm nmi nautical_mile nautical_miles millas_nauticas": NAUTICAL_MILE_KM,
        "miles mi mile sm statute_miles millas milhas": MILE_KM,
    },
)
SPEED = Quantity(
    "speed speeds velocidad velocidade",
    {
        "km/h kmh kph kmph km/hr km/hour": 1,
        "knots kt kts kn knot ktas nudos nm/h": NAUTICAL_MILE_KM,
        "mph mi/h miles/h miles/hour": MILE_KM,
    },
)
SHARE = Quantity("", {"1": 1, "% percent pct": 0.01})
# What several currencies are called. It is the one that the header or a column names, if that is among them.
SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "BRL", "CLP", "COP", "ARS", "MXN", "UYU", "DOP"),
    "¥": ("JPY", "CNY"),
    "pesos": ("CLP", "COP", "ARS", "MXN", "UYU", "DOP", "PHP"),
}
_CURRENCIES = (
    "USD us$ u$s us_dollar us_dollars|$ dollar dollars dolar dolares|EUR € euro euros|GBP £|¥|pesos|JPY yen|"
    "CNY rmb yuan|INR ₹|KRW ₩|BRL r$ reais|CAD c$ ca$|AUD a$ au$|HKD hk$|SGD s$|NZD nz$|MXN mx$|CHF|TWD|AED|SAR|QAR|"
    "ILS|TRY|ZAR|KES|NGN|EGP|ETB|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|RUB|THB|MYR|IDR|PHP|VND|PKR|BDT|CLP|COP|PEN|ARS|UYU|"
    "PYG|BOB|CRC|GTQ|DOP"
)
MONEY = Quantity(
    "currency curr ccy cur moneda moeda divisa",
    dict.fromkeys(_CURRENCIES.split("|"), 1) | {"kUSD k$": 1000, "kEUR k€": 1000},
)
