"""Turn LLVM's assembly into machine code for this processor, and keep that between runs."""

import hashlib
import os
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

#: The points of a strip, and the most that a group of them has.
STRIP, WIDEST = 128, 16
_DIGEST = hashlib.sha256().digest_size
#: Tracing and LLVM take one caller at a time.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # or a child could wait for a thread that only its parent has
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )
#: The address of each function that has been loaded, by its name.
_LOADED: dict[str, int] = {}


@cache
def _compiler() -> tuple[Any, Any, str]:
    """Return what writes machine code, what loads it, and the processor that it is for."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    if named := os.environ.get("SFCFLUX_CPU"):
        # No name may bring what this processor lacks. Without 64bit, LLVM aborts at an unknown one.
        kept = (each for each in features.split(",") if each.startswith(("-", "+64bit")))
        cpu, features = named, ",".join(kept)
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=cpu, features=features, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    return machine, engine, f"{llvm.llvm_version_info} {machine.triple} {cpu} {features}"


def width() -> int:
    """Return the points of a group: two registers of them, so that their steps overlap."""
    with LOCK:
        suits = _compiler()[2]
    return WIDEST if "+avx512f" in suits else WIDEST // 2


def _folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("SFCFLUX_CACHE_DIR") or user_cache_path("sfcflux"))


def _kept(path: Path) -> bytes | None:
    """Return the code in a file, unless it fails its checksum: damaged code would still be run."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]:
            return content[_DIGEST:]
    return None


def _keep(path: Path, code: bytes) -> None:
    """Write the file whole or not at all. Without it, the next process compiles again."""
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)


def address_of(text: str) -> int:
    """Return the address of the machine code of the function `f` in some assembly."""
    import llvmlite.binding as llvm

    with LOCK:
        machine, engine, suits = _compiler()
        name = "sfcflux_" + hashlib.sha256(f"{suits}\n{text}".encode()).hexdigest()[:32]
        if name not in _LOADED:
            path = _folder() / name
            if (code := _kept(path)) is None:
                module = llvm.parse_assembly(text.replace("@f(", f"@{name}(", 1))
                module.triple = machine.triple
                module.verify()
                code = machine.emit_object(module)
                _keep(path, code)
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _LOADED[name] = engine.get_function_address(name)
        return _LOADED[name]
