"""An exported routine and its check, as files."""

import os
from pathlib import Path
from typing import Any

from sfcflux.errors import InputError
from sfcflux.exporting.languages import LANGUAGES
from sfcflux.exporting.scheme import export
from sfcflux.files.writing import Target
from sfcflux.parameters import find

__all__ = ["export", "save"]


def save(
    scheme: str,
    path: Path,
    check: Path | None,
    *,
    language: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Write the routine, in the language of its suffix. Nothing is written unless all can be."""
    by_suffix = {kind.suffix: name for name, kind in LANGUAGES.items()}
    routine = Target(path, overwrite=overwrite)
    routine.check([find("language", language, LANGUAGES).suffix] if language else by_suffix)
    options["language"] = by_suffix[routine.suffix]
    texts = {routine: export(scheme, **options)}
    if check:
        if check.resolve() == path.resolve():
            raise InputError(f"{check} is the routine's own file. Give --check another name.")
        program = Target(check, overwrite=overwrite)
        program.check([routine.suffix])
        texts[program] = export(scheme, check=os.path.relpath(path, check.parent), **options)
    for target, text in texts.items():
        with target.staged() as draft:
            draft.write_text(text, encoding="utf-8")
