"""The Climate Data Store, through cdsapi. The user's key is kept out of all that it says."""

import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sfcflux.downloading.era5 import DATASET, Request
from sfcflux.errors import InputError
from sfcflux.files.urls import HIDDEN

_SITE = "https://cds.climate.copernicus.eu"
_KEY = (
    f"Log in at {_SITE}/profile, and put two lines into the file .cdsapirc in your home folder: "
    f"'url: {_SITE}/api', and 'key: ' with your API key."
)
#: What to do about each kind of answer. The first that fits counts, since several come as 403.
_FIXES = {
    "too large|cost limit": "The number of fields counts, not the box. Pass fewer `hours=`, or "
    "leave `include=` out.",
    "licen[cs]e|terms|policies": f"Log in at {_SITE}/datasets/{DATASET}?tab=download, and accept "
    "the terms at the foot of the form.",
    r"\b40[134] |authenticat|invalid token|endpoint": "The key or the address may be wrong or "
    f"old. {_KEY}",
    "": "Run the same command again: it goes on with this month.",
}
#: cdsapi would try a server that fails for 17 hours. The pause [s] is also that between two polls.
_TRIES, _PAUSE = 3, 10
#: A request that has its place in the queue is worth waiting out a longer failure for.
_TRIES_IN_QUEUE = 60


class Service:
    """A connection with the user's key. It tells `say` how each request is getting on."""

    def __init__(self, say: Callable[[str], None]) -> None:
        try:
            import cdsapi
        except ImportError as error:
            raise InputError("Downloading needs the extra cds. Run: pip install cdsapi") from error
        try:
            url, key, verify = cdsapi.api.get_url_key_verify(None, None, None)
        except Exception:  # cdsapi raises nothing narrower
            key = ""
        if not (key := key.strip()):
            raise InputError(f"No key for the Climate Data Store was found. {_KEY}")
        if not re.fullmatch(r"[!-~]+", key) or key.count(":") > 1:
            raise InputError(f"The key has blanks, colons or other odd characters in it. {_KEY}")
        self._say, self._secrets = say, [key, key.rpartition(":")[2] or key]
        self._is_old = ":" in key  # which makes cdsapi speak its first protocol
        with warnings.catch_warnings(action="ignore"):  # its first request is only for news
            self._client = cdsapi.Client(
                url,
                key,
                verify=verify,
                quiet=True,
                progress=sys.stderr.isatty(),
                retry_max=_TRIES,
                sleep_max=_PAUSE,
                wait_until_complete=self._is_old,
                info_callback=self._report,
                warning_callback=self._report,
                error_callback=self._report,
            )

    def _without_key(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return " ".join(text.replace("`", "'").split())

    def _report(self, text: object, *values: Any) -> None:
        self._say(f"  {self._without_key(str(text) % values if values else str(text))}")

    def retrieve(self, request: Request, path: Path) -> None:
        """Wait for a request, and write the answer to `path`."""
        try:
            job = self._client.retrieve(DATASET, request)
            if not self._is_old:
                job.retry_options["maximum_tries"] = _TRIES_IN_QUEUE
                job = job.get_results()
                job.retry_options["maximum_tries"] = _TRIES
            job.download(str(path))
            return
        except Exception as error:  # of cdsapi, or any of the libraries below it
            answer = self._without_key(str(error) or type(error).__name__)
        # Raised here, the error does not carry along the first one, which may hold the key.
        fix = next(fix for words, fix in _FIXES.items() if re.search(words, answer, re.IGNORECASE))
        month = f"{request['year'][0]}-{request['month'][0]}"
        raise InputError(f"The download of {month} failed: {answer[:500].rstrip('.')}. {fix}")
