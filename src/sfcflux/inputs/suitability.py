"""Variables that bear an input's standard name without being that input."""

import re
from collections.abc import Hashable

from sfcflux.cf.attributes import Attrs, text
from sfcflux.inputs.definitions import Input

#: What the variable is; the signs of it in its name; and those in its long name or cell methods.
_KINDS = (
    (
        "is a standard deviation or an error",
        r"std|stdev|stddev|sd|variance|err|error|unc",
        r"standard[ _](deviation|error)|\bstd\.? ?dev|\bvariance\b|^uncertainty|uncertainty$",
    ),
    (
        "is an extreme or a gust",
        r"max|min|maximum|minimum|gusts?|peak",
        r"\b(maximum|minimum)\b|^(max|min|peak)\b|\bgusts?\b(?!\))",
    ),
    ("is a quality flag", r"qc|flags?|quality", r"\bflags?\b|^quality\b"),
    (
        "is relative to a moving platform",
        r"apparent",
        r"(platform|ship|vessel)[ -]relative|relative to (the )?(platform|ship|vessel)"
        r"|^(apparent|relative) wind",
    ),
)
#: The speed of sound gives nearly the virtual temperature, which is up to 3 K above the air's.
_SONIC = (
    "is a sonic or a virtual temperature",
    r"(ultra)?sonic|son|acoustic|virtual",
    r"^(?!.*\bcorrected)(.*(sonic|acoustic|virtual)[ _](\w+[ _])?temp"
    r"|.*temperature (\w+ )?(from|by|of) (the |an? )?(ultra)?sonic)",
)
_NOT_MEASURED = re.compile(r"\b(neutral|calculated|adjusted|extrapolated)\b")
# The words of a name, in snake or camel case. The "min" of ws_10_min is a minute.
_WORDS = re.compile(r"\d+[ _-]?(?i:min)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def unsuitable(name: Hashable, attrs: Attrs, wanted: Input | None = None) -> str | None:
    """Return what a variable is, if it is no mean value over the ground.

    Words that define the `wanted` input, as "peak" does the period of the waves, count for nothing.

    >>> unsuitable("Spd80mNStd", {})
    'is a standard deviation or an error'
    >>> unsuitable("ws_10_min", {"long_name": "earth relative wind speed"}) is None
    True
    """
    meant = _words(" ".join([wanted.description, *wanted.standard_names])) if wanted else []
    words = _words(str(name))
    # A remark in brackets, or after a comma, tells how the value was made and not what it is.
    long_name = re.split(r"[,;]|\((?=[^)]*\d)", text(attrs, "long_name").lower())[0].strip()
    step_type = {"max": "maximum", "min": "minimum"}.get(text(attrs, "GRIB_stepType"), "")
    descriptions = (long_name, text(attrs, "cell_methods"), step_type)
    of_air = wanted is not None and wanted.quantity == "air" and "corrected" not in words
    for kind, in_name, in_words in (*_KINDS, _SONIC) if of_air else _KINDS:
        signs = [word for word in words if len(words) > 1 and re.fullmatch(in_name, word)]
        signs += [found[0] for each in descriptions for found in re.finditer(in_words, each)]
        if any(sign not in meant for sign in signs):
            return kind
    return None


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORDS.findall(name)]


def is_calculated(attrs: Attrs) -> bool:
    """Return whether a value was carried to another height or to neutral air, and not measured."""
    return bool(_NOT_MEASURED.search(text(attrs, "long_name").lower()))
