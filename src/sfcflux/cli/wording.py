"""Messages as the command line spells them."""

import ast
import shlex
from collections.abc import Iterator
from types import EllipsisType

import click

from sfcflux.inputs import INPUTS
from sfcflux.messages import Fix, Message


def in_flags(message: Message, commands: click.Group) -> str:
    """Return a message with the options of some commands in place of its keywords."""
    options = {each.name: each for command in commands.commands.values() for each in command.params}
    return "".join(
        _as_flags(part, options.get(part.option)) if isinstance(part, Fix) else part
        for part in message.parts("shell")
    )


def _as_flags(fix: Fix, option: click.Parameter | None) -> str:
    try:
        value = ast.parse(fix.value, mode="eval").body if fix.value else None
    except SyntaxError:  # the user's own value, such as an array
        value = None
    if option is None:
        if fix.option not in INPUTS:
            return str(fix)
        return f"--set {fix.option}={_quoted(','.join(_items(value))) or 'VALUE'}"
    if isinstance(option, click.Option) and option.is_flag:
        is_off = fix.value == "False" and option.secondary_opts
        return (option.secondary_opts if is_off else option.opts)[-1]
    flag = option.opts[-1]
    if fix.option == "units" and not isinstance(value, ast.Dict):
        return f"{flag} VAR=UNITS"
    if option.multiple and isinstance(value, ast.Dict):
        return " ".join(f"{flag} {_quoted(item)}" for item in _items(value))
    return f"{flag} {_quoted(','.join(_items(value)))}".rstrip()


def _items(value: ast.expr | None) -> Iterator[str]:
    """Yield a value's items as they are typed: 'a' as a, {'a': [1, 2]} as a=1,2, False as none."""
    match value:
        case ast.Dict(keys=keys, values=values):
            for key, own in zip(keys, values, strict=True):
                yield f"{''.join(_items(key))}={','.join(_items(own))}"
        case ast.List(elts=items) | ast.Tuple(elts=items):
            for item in items:
                yield from _items(item)
        case ast.Constant(value=False):
            yield "none"
        case ast.Constant(value=str(text)):
            yield text
        case ast.Constant(value=EllipsisType()):  # only units are left open so
            yield "UNITS"
        case ast.Call(func=ast.Name(id="EnergyBalance")):
            yield "balance"
        case ast.expr():
            yield ast.unparse(value)


def _quoted(text: str) -> str:
    return text if not text or "<" in text else shlex.quote(text)
