"""A web server, which is sent each URL as it was written. Importing this needs aiohttp."""

import re
from typing import Any
from urllib.parse import quote, urlsplit

from aiohttp import ClientTimeout
from fsspec.implementations.http import HTTPFileSystem

#: By default, any download of over five minutes would be broken off.
_TIMEOUT = ClientTimeout(sock_connect=15, sock_read=60)
#: What a path and a query may hold besides letters and digits (RFC 3986, 3.3 and 3.4).
_ALLOWED = "!$&'()*+,;=:@/?%"


class WebServer(HTTPFileSystem):  # type: ignore[misc]
    """Sends `query` with every request, as a store's token has to be.

    aiohttp would respell both path and query, which breaks a signature, and a query that is not
    pairs of key=value.
    """

    protocol = ("http", "https")

    def __init__(self, query: str, **options: Any) -> None:
        super().__init__(**{"timeout": _TIMEOUT} | options)
        self.query = query

    def encode_url(self, url: str) -> Any:
        """Return the address to ask for, in which only what no URL may hold is escaped."""
        parts = urlsplit(url)
        server = super().encode_url(f"{parts.scheme}://{parts.netloc}")
        wanted = f"{parts.path}?{self.query}" if self.query else parts.path
        wanted = re.sub("%(?![0-9A-Fa-f]{2})", "%25", quote(wanted, safe=_ALLOWED))
        return type(server)(f"{server}{wanted}", encoded=True)
