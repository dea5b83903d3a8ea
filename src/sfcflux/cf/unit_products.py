"""Units written as a product of powers, such as "MJ m-2 day-1" or "J m**-2 / (3 h)".

pint knows the single words. It never sees the whole text, which it would evaluate as arithmetic.
"""

import re
from functools import cache, lru_cache
from typing import Any

_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_POWER = r"(?:\s*(?:\^|\*\*)\s*(?:[({]([-+]?\d\d?)[)}]|([-+]?\d\d?))|([-+]?\d))(?![\d^]|\.\d|\*\*)"
_WORD = re.compile(rf"\s*([^\W\d]+)(?:{_POWER})?")
_POWER_OF_TEN = re.compile(rf"\s*(10)(?=\s*[\^*]|[-+]){_POWER}")
_NUMBER = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)(?![\d.])\s*\*?(?!\*)")
_OPEN, _CLOSE = re.compile(r"\s*\("), re.compile(rf"\s*(\))(?:{_POWER})?")
_DIVIDE, _MULTIPLY = re.compile(r"\s*(/|per\b)"), re.compile(r"\s*[*·.]")
#: No units are longer; the limit also bounds the depth of brackets.
_LONGEST = 100
#: A pint Quantity in SI base units. pint is slow to import, so it is imported on first use.
Unit = Any


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _word(word: str) -> Unit:
    try:
        factor, base = _registry().get_base_units(_registry().get_name(word))
        return _registry().Quantity(float(factor), base)
    except Exception as error:  # pint raises many kinds
        raise ValueError(word) from error


class _Parser:
    """Reads from left to right. Raises ValueError at whatever is not a product of powers."""

    def __init__(self, text: str) -> None:
        self.rest = text

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.rest):
            self.rest = self.rest[found.end() :]
        return found

    def product(self) -> Unit:
        result = self.term()
        while self.rest and not _CLOSE.match(self.rest):
            divided = self.take(_DIVIDE)
            if not divided:
                self.take(_MULTIPLY)
            result = result * self.term() ** (-1 if divided else 1)
        return result

    def term(self) -> Unit:
        """Read a unit, with the number before it.

        A number after its unit is refused: "hPa*10" is written for tens and for tenths alike.
        """
        number = 1.0
        if found := self.take(_POWER_OF_TEN):
            number = 10.0 ** _power(found)
            self.take(_MULTIPLY)
        elif found := self.take(_NUMBER):
            number = float(found[1])
        if found and _DIVIDE.match(self.rest):  # as in 1/s
            return number
        if self.take(_OPEN):
            unit, found = self.product(), self.take(_CLOSE)
        elif found := self.take(_WORD):
            unit = _word(found[1])
        if not found:
            raise ValueError(self.rest)
        return number * unit ** _power(found)


def _power(found: re.Match[str]) -> int:
    return int(found[2] or found[3] or found[4] or 1)


@lru_cache(maxsize=1024)
def parse(spelling: str) -> Unit | None:
    """Return the product that `spelling` stands for, or None.

    >>> print(parse("10² m"))
    100.0 meter
    >>> parse("10^10^10 m") is None
    True
    """
    if len(spelling) > _LONGEST:
        return None
    text = re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), spelling)
    parser = _Parser(text.replace("−", "-").strip().strip("[]"))
    try:
        result = parser.product()
    except (ValueError, ArithmeticError):
        return None
    return result if not parser.rest and 0 < result.magnitude < float("inf") else None
