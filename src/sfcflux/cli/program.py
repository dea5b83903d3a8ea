"""What every command shares: short warnings, short errors, and a tidy end on a signal."""

import io
import re
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from sfcflux.cli.stopping import STOPPED, stopping_on_signals
from sfcflux.cli.wording import in_flags
from sfcflux.errors import InputError, SfcfluxWarning
from sfcflux.files.urls import HIDDEN, shown
from sfcflux.version import __version__

_ARGUMENTS = "sfcflux.arguments"
_MOST_ARGUMENTS = 100


class Program(click.Group):
    """A group of commands that end in a sentence, never in a traceback."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Keep the arguments for the history of a result, as typed but for credentials."""
        ctx.meta[_ARGUMENTS] = list(map(_without_credentials, ["", *args], args))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # not every console has Greek letters
        try:
            with _short_warnings(self), stopping_on_signals():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise  # click ends these quietly
        except KeyboardInterrupt as stop:
            click.echo(STOPPED, err=True)
            ctx.exit(128 + (stop.args[0] if stop.args else signal.SIGINT))
        except Exception as error:
            if ctx.params["traceback"]:
                raise
            raise click.ClickException(_describe(error, self)) from error


def _without_credentials(before: str, word: str) -> str:
    if "--storage-option" in (before, word.partition("=")[0]):
        return re.sub(r"^((--storage-option=)?+\w*=).*", rf"\1{HIDDEN}", word, flags=re.DOTALL)
    return shown(word)


def command_line() -> str:
    """Return the running command and the version, without the middle of a long list of files."""
    words = click.get_current_context().meta[_ARGUMENTS]
    if len(words) > _MOST_ARGUMENTS:
        words = [*words[: _MOST_ARGUMENTS // 2], "...", *words[-_MOST_ARGUMENTS // 2 :]]
    return f"sfcflux {shlex.join(words)} (version {__version__})"


def _describe(error: Exception, commands: click.Group) -> str:
    if isinstance(error, InputError):
        return in_flags(error.message, commands)
    if isinstance(error, MemoryError):
        return "Out of memory. Take a part at a time, with --start and --end."
    if isinstance(error, OSError):
        return str(error)
    first_line = str(error).strip().partition("\n")[0][:300]
    return (
        f"{type(error).__name__}: {first_line}\n"
        "If the files are sound, this is a fault of sfcflux: `sfcflux --traceback ...` shows where."
    )


@contextmanager
def _short_warnings(commands: click.Group) -> Iterator[None]:
    seen: set[str] = set()
    lock = threading.Lock()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = str(message)
        if isinstance(message, SfcfluxWarning):
            text = in_flags(message.message, commands)
        text = " ".join(text.split())
        with lock:
            if text not in seen:
                seen.add(text)
                clear_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
                click.echo(f"{clear_bar}warning: {text}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SfcfluxWarning)
        # These are addressed to programmers.
        for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        warnings.showwarning = show
        yield
