"""Messages name options, where the library names keywords."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import sfcflux
from sfcflux import InputError
from sfcflux.cli import main
from sfcflux.cli.wording import in_flags
from sfcflux.messages import Message


def said(text):
    return in_flags(Message(text), main)


@pytest.mark.parametrize(
    ("fix", "expected"),
    [
        ("surface=", "--surface"),
        ("z0=", "--set z0=VALUE"),
        ("z0=1e-3", "--set z0=0.001"),
        ("levels=(137, 136)", "--levels 137,136"),
        ("wind_speed='u (10 m)'", "--set wind_speed='u (10 m)'"),
        ("units={'a': 'K', 'b': 'm s-1'}", "--units a=K --units 'b=m s-1'"),
        ("roughness={'ice': 0.001, 'land': 'soil'}", "--roughness ice=0.001,land=soil"),
        ("groupby={'rib': [-1, 0, 2]}", "--groupby rib=-1,0,2"),
        ("gaps={'a b': [9, 99], 'c': 0}", "--gap 'a b=9,99' --gap c=0"),
        ("dayfirst=True", "--dayfirst"),
        ("dayfirst=False", "--monthfirst"),
        ("weights=False", "--no-weights"),
        ("product=False", "--product none"),
        ("skin=EnergyBalance(...)", "--skin balance"),
    ],
)
def test_each_interface_spells_a_fix(fix, expected):
    assert said(f"Pass `{fix}`.") == f"Pass {expected}."
    assert str(InputError(f"Pass `{fix}`.")) == f"Pass {fix}."


def test_the_users_own_text_stays():
    text = "data/height=10/a.nc has 'z0=1' and `sfcflux compute`."
    assert said(text) == str(Message(text)) == text


def test_an_error_from_a_worker_keeps_its_fixes():
    error = pickle.loads(pickle.dumps(InputError("Pass `z0=`<python> or a DataArray</python>.")))
    assert in_flags(error.message, main) == "Pass --set z0=VALUE."


#: The modules whose messages no command can give.
ONLY_IN_PYTHON = re.compile(
    r"exporting/(languages|checks|scheme)"
    r"|compiler/|diagnostics/(?!fluxes|compare|masks|measured|inspection)|selection/(track|__init__)"
    r"|plots/(bins|coefficients|functions|profiles)|schemes/(user_functions|methods/(nielsen|universal))"
)
PYTHON = re.compile(
    r"(?<!--set )(?<!--units )(?<!--roughness )(?<!--gap )(?<!--bins )(?<!--groupby )"
    r"(?<!--surface )"
    r"(?<![\w,'-])[a-z]\w*="
    r"|[a-z_]\((?!\d)|\bds[.\[]|xarray|DataArray|\b(xr|np|pandas|sfcflux)\.\w"
    r"|\s`?\.(?!\w+[,.]? |xlsx)[a-z]|\b(True|False|None)\b"
)


def text_of(node):
    """Return a string with a likely value in each of its fields."""
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else ""
    parts = (
        part.value if isinstance(part, ast.Constant) else "'X'" if part.conversion > 0 else "X"
        for part in node.values
    )
    return "".join(parts).replace("X=", "wind_speed=")


def messages():
    """Yield every text in the source that ends like a sentence, other than a docstring."""
    for path in sorted(Path(sfcflux.__file__).parent.rglob("*.py")):
        if "cli" in path.parts[-3:] or ONLY_IN_PYTHON.search(path.as_posix()):
            continue
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {id(v) for node in nodes if isinstance(node, ast.JoinedStr) for v in node.values}
        for node in nodes:
            if isinstance(node, ast.Constant | ast.JoinedStr) and id(node) not in skipped:
                text = text_of(node)
                if text.count(" ") > 2 and text.rstrip("X ").endswith("."):
                    yield f"Bad.{text}" if text.startswith(" ") else text


def test_no_message_of_the_library_advises_python():
    options = {flag for c in main.commands.values() for p in c.params for flag in p.opts}
    options |= {flag for c in main.commands.values() for p in c.params for flag in p.secondary_opts}
    faults, reworded = [], 0
    for message in messages():
        text = said(message)
        reworded += text != message
        # One that starts with a call or an argument of Python's own cannot arise in a command.
        if PYTHON.search(re.split(r"\. ", text)[0]):
            continue
        if PYTHON.search(text) or not set(re.findall(r"--[a-z][\w-]*", text)) <= options:
            faults.append(text)
    assert faults == []
    assert reworded > 40
