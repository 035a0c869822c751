"""Text as people save and type it: encodings, letter case, accents and padding."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from racs_env.support import checks
from racs_env.support.errors import InputError, warn

# With more code pages to choose from, a few accents in a table of numbers are taken for Thai or Baltic text.
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_WESTERN = "Windows-1252"


def decode(content: bytes, encoding: str | None = None, advice: str = "save it as UTF-8") -> str:
    """Text in the given `encoding`, or else in Unicode or Windows-1252. Every line then ends in `\\n`."""
    import chardet  # slow to import

    codec = encoding
    if codec is None:
        codec = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=(*_UNICODE, _WESTERN))["encoding"]
    if codec is None:
        raise InputError(f"it is not text, or it has control characters; {advice}")
    try:
        text = content.decode(codec)
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; expected one such as utf-8, cp1252 or cp850") from None
    except ValueError as error:
        raise InputError(f"it is not {codec} text, or is cut short ({error}); {advice}") from None
    sample = encoding is None and codec == _WESTERN and re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    if sample:
        warn(f"it is not Unicode, and was read as {_WESTERN}, as in {sample[0]!r}. If that is misspelt, {advice}")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def fold(text: str) -> str:
    """Without accents, capitals or padding."""
    if text.isascii():
        return text.lower().strip()
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold().strip()


@lru_cache(maxsize=4096)
def airport_code(code: str) -> str:
    """Without padding, and in capitals if it has the three letters of an IATA code."""
    code = code.strip()
    return code.upper() if len(code) == 3 and code.isascii() and code.isalpha() else code


def matched(value: Any, choices: Collection[str], kind: str) -> str:
    """The one of `choices` that `value` is, in any letter case or padding."""
    if isinstance(value, str) and value not in choices:
        folded = fold(value)
        alike = [choice for choice in choices if fold(choice) == folded]
        if len(alike) == 1:
            return alike[0]
    return checks.known(value, choices, kind)
