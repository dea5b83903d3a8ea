"""URLs as they may be shown: without a user, a password or a query, which often holds a token."""

import re
from collections.abc import Iterable, Iterator, Mapping
from urllib.parse import parse_qsl, quote, unquote

HIDDEN = "***"

#: A Path keeps only one of the two slashes.
_START = r"[A-Za-z][A-Za-z0-9+.-]+:(?:/|:(?=\w+:))"
_SCHEME = re.compile(rf"(?:\w+::)*{_START}/?")
#: Shorter values, such as "1", would be found in any message.
_SHORTEST_SECRET = 3


def is_url(text: str) -> bool:
    """Return whether a name is a URL. A Windows drive has one letter, and no scheme has."""
    return bool(_SCHEME.match(text))


def shown(text: str) -> str:
    """Return a URL without credentials. Other text stays as it is.

    >>> shown("https://anna:s3cret@data.example/era5.nc?token=abc")
    'https://data.example/era5.nc'
    >>> shown("simplecache::s3://key:se/cr#et@bucket/era5.zarr")
    'simplecache::s3://bucket/era5.zarr'
    """
    return "::".join(map(_shown_link, re.split(rf"::(?={_START})", text)))


def _shown_link(text: str) -> str:
    if not (scheme := _SCHEME.match(text)):
        return text
    rest = text[scheme.end() :]
    # A password that was not escaped may hold any of the signs that end a host.
    host = re.split("[/?#]", rest)[0]
    if re.fullmatch(r"(\[[^\]]*\]|[^:@]*)(:\d+)?", host):
        return scheme[0] + re.split("[?#]", rest)[0]
    user_ends = host.rfind("@") if "@" in host else rest.find("@")
    rest = rest[user_ends + 1 :] if user_ends >= 0 else host.partition(":")[0]
    rest = re.split("[?#]", rest)[0].rpartition("@")[2]
    return scheme[0] + rest


def secrets(url: str, options: Mapping[str, object]) -> list[str]:
    """Return whatever may be a credential in a URL or in its options, the longest first."""
    query = url.partition("?")[2]
    users = re.findall(r"://([^?]*)@", url)
    found = [query, *(value for _, value in parse_qsl(query)), *users, *_texts(options)]
    found += query.split("&")
    found += [part for user in users for part in user.split(":", 1)]
    forms = {form(text) for text in found for form in (str, unquote, quote)}
    return sorted((text for text in forms if len(text) >= _SHORTEST_SECRET), key=len, reverse=True)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, bytes):
        yield value.decode(errors="replace")
    elif isinstance(value, Iterable):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
    elif not isinstance(value, bool | None):
        yield str(value)


def without_secrets(message: str, hidden: Iterable[str]) -> str:
    """Return a library's message without credentials."""
    message = re.sub(rf"{_START}[^\s'\"]*", lambda url: shown(url[0]), message)
    for secret in hidden:
        message = message.replace(secret, HIDDEN)
    return message
