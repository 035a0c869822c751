"""What a table's numbers may be measured in, and how people spell those units."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from racs_env.support.spelling import fold

SCALES = {
    **dict.fromkeys(("000", "1000", "thousand", "thousands", "mil", "miles", "milhares"), 1e3),
    **dict.fromkeys(("million", "millions", "millones", "milhoes"), 1e6),
    **dict.fromkeys(("cent", "cents", "centavos"), 0.01),
    "100": 100,
}
LINKS = frozenset({"per", "por", "in", "en", "em", "of", "de"})
_WORD = re.compile(r"\b[a-z]{1,2}\$|[^\W\d_]+(?:3(?!\d))?|\d+|[$£¥%\u20a0-\u20c0]")


def words_of(text: Any) -> list[str]:
    """`GrossWeight (US$/100kg)` has gross, weight, us$, per, 100 and kg."""
    if not isinstance(text, str):
        return []
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:100]).replace("/", " per ").replace("^", "")
    return _WORD.findall(re.sub(r"(?<=\d)[,.](?=000)", "", fold(spaced)))


class Unit(NamedTuple):
    """`size` is in RACS's own unit; for money, in its `currency`."""

    name: str
    size: float = 1
    currency: str | None = None


Stated = tuple[Unit | None, ...]  # for each quantity of a measure: its unit, where a text gives one


class Quantity:
    """Such as weight.

    Args:
        titles: Words that tie a column of units to it.
        units: Each unit's size, by its spellings, of which the first is its name. The first unit is RACS's own.
        codes: Letters that stand for a unit only in a column of units.
    """

    def __init__(self, titles: str, units: Mapping[str, float], codes: Mapping[str, str] | None = None) -> None:
        self.titles = frozenset(titles.split())
        self.units = {
            "".join(words_of(spelling)): self.unit(spellings.split()[0].replace("_", " "), size)
            for spellings, size in units.items()
            for spelling in spellings.split()
        }
        self.own = next(iter(self.units.values()))
        self.codes = {code: self.units[spelling] for code, spelling in (codes or {}).items()}

    def unit(self, name: str, size: float) -> Unit:
        return Unit(name, size)

    def take(self, words: Sequence[str]) -> tuple[Unit | None, list[str]]:
        """The last unit among `words`, and the other words. A short one may be anything, unless it comes last."""
        for end in range(len(words), 0, -1):
            for begin in range(max(end - 3, 0), end):
                unit = self.units.get(spelling := "".join(words[begin:end]))
                if unit and (not is_short(spelling) or set(words[end:]) <= {*LINKS, *SCALES}):
                    return _scaled(unit, list(words[:begin]), list(words[end:]))
        return None, list(words)


class _Money(Quantity):
    def unit(self, name: str, size: float) -> Unit:
        return Unit(name, size, name[-3:] if size > 1 else name)


def is_short(spelling: str) -> bool:
    return spelling in ("min", "sec", "mt", "tn", "cf", "cc", "mc") or (len(spelling) == 1 and spelling.isalpha())


def _scaled(unit: Unit, before: list[str], after: list[str]) -> tuple[Unit, list[str]]:
    ahead = before[:-1] if before[-1:] in (["of"], ["de"]) else before
    if ahead and ahead[-1] in SCALES:
        scale, rest = SCALES[ahead[-1]], ahead[:-1] + after
    elif after and after[0] in SCALES and after[0] != "mil":  # `USD mil` is millions, and `R$ mil` thousands
        scale, rest = SCALES[after[0]], before + after[1:]
    else:
        return unit, before + after
    return unit._replace(name=f"{scale:,.10g} {unit.name}", size=unit.size * scale), rest


class Measure(NamedTuple):
    """One quantity, divided by any others: `MONEY.per(WEIGHT)`."""

    quantities: tuple[Quantity, ...]

    @classmethod
    def of(cls, titles: str, units: Mapping[str, float], codes: Mapping[str, str] | None = None) -> "Measure":
        """With the arguments of a `Quantity`."""
        return cls((Quantity(titles, units, codes),))

    def per(self, other: "Measure") -> "Measure":
        return Measure(self.quantities + other.quantities)

    @property
    def unit(self) -> str:
        """RACS's own."""
        return "/".join(quantity.own.name for quantity in self.quantities)

    @property
    def spellings(self) -> list[str]:
        """Of RACS's own unit."""
        first = self.quantities[0]
        return [self.unit] if self.quantities[1:] else [text for text, unit in first.units.items() if unit == first.own]

    def take(self, words: Sequence[str]) -> tuple[Stated, list[str]]:
        """The units among `words`, and the other words."""
        stated, rest = [], list(words)
        for quantity in reversed(self.quantities):
            unit, rest = quantity.take(rest)
            stated.append(unit)
        return tuple(reversed(stated)), [word for word in rest if word not in LINKS]

    def parse(self, text: Any, *, codes: bool = False) -> Stated | None:
        """The units of a text that has nothing else. With `codes` it is surely a unit, so `K` or `XOF` will do."""
        stated, rest = self.take(words_of(text))
        if codes and len(rest) == 1 and stated[0] is None:
            if self.quantities[0] is MONEY.quantities[0] and re.fullmatch("[a-z]{3}", rest[0]):
                return Unit(rest[0].upper(), 1, rest[0].upper()), *stated[1:]
            if unit := self.quantities[0].codes.get(rest[0]):
                return unit, *stated[1:]
        return stated if any(stated) and not rest else None

    def is_foreign(self, stated: Stated | None) -> bool:
        """Whether numbers in these units need converting."""
        return any(unit and (unit.size != 1 or unit.currency not in (None, "USD", "$")) for unit in stated or ())


POUND_KG, FOOT_M = 0.45359237, 0.3048
_TONNES = "t mt tne tonne tonnes tonnage tonelada toneladas metric_ton metric_tons metric_tonnes"
_KG = {
    "kg kgs kgm kilo kilos kilogram kilograms kilogramme kilogrammes kilogramo kilogramos quilo quilos": 1,
    _TONNES: 1000,
    "ton tons tn": 1000,  # apart, since an account says that it was taken as metric
    "short_ton short_tons us_ton us_tons": 2000 * POUND_KG,
    "long_ton long_tons": 2240 * POUND_KG,
    "lb lbs lbr pound pounds libra libras": POUND_KG,
    "oz ounce ounces": POUND_KG / 16,
    "g gram grams gramme grammes gramo gramos grama gramas gms": 1e-3,
}
_WAYBILL_CODES = {"k": "kg", "l": "lb"}
WEIGHT = Measure.of("weight wt wgt peso", _KG, _WAYBILL_CODES)
TONNAGE = Measure.of("weight wt wgt peso", {_TONNES: 1} | {unit: kg / 1000 for unit, kg in _KG.items()}, _WAYBILL_CODES)
VOLUME = Measure.of(
    "volume vol volumen",
    {
        "m³ cbm mc mtq cu_m cubic_metre cubic_metres cubic_meter cubic_meters metros_cubicos": 1,
        "ft³ cft cf cbf ftq cu_ft cubic_ft cubic_foot cubic_feet pies_cubicos": FOOT_M**3,
        "litres l ltr litre liter liters litro litros dm3": 1e-3,
        "cm³ cc ccm": 1e-6,
        "in³ cu_in cubic_inches": (FOOT_M / 12) ** 3,
    },
)
DURATION = Measure.of(
    "time tiempo tempo",
    {
        "h hr hrs hour hours hora horas": 1,
        "minutes min mins minute minuto minutos": 1 / 60,
        "seconds s sec secs second segundos": 1 / 3600,
        "days d day dia dias": 24,
    },
    {"m": "min"},
)
CURRENCY_TITLES = "currency curr ccy cur moneda moeda divisa"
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
MONEY = Measure(
    (_Money(CURRENCY_TITLES, dict.fromkeys(_CURRENCIES.split("|"), 1) | {"kUSD k$": 1000, "kEUR k€": 1000}),)
)
