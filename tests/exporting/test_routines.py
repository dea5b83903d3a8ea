"""Each exported routine compiles cleanly, never traps, and equals similarity()."""

import itertools
import math
import re
import subprocess
import sys

import numpy as np
import ports
import pytest
from click.testing import CliRunner

import sfcflux
from sfcflux import InputError, Nielsen, StabilityFunctions, Universal, export, similarity
from sfcflux.cli import main
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS
from sfcflux.schemes.methods.registry import METHODS

MINE = StabilityFunctions(
    name="mine */ ??/\nζ\\",
    phi_m=lambda x: 1 + 4 * x / (1 + x**2) + 3 * np.minimum(x, 2),
    phi_h=lambda x: 0.9 * (1 + 6 * x + x**4),
    psi_m=lambda x: (
        -4 * np.arctan(x) - np.where(x < 2, 3 * x, 6 + 6 * np.log(np.maximum(x, 2) / 2))
    ),
    psi_h=lambda double: -6 * double - (Z := double**4) / 8 - (Lambda := Z / 16) - Lambda,
)
SCHEMES = {
    **{
        f"{m}:{n}": {"method": m, "functions": n}
        for m in ("iterative", "universal")
        for n in STABLE_SETS
    },
    **{f"unstable:{name}": {"unstable": name} for name in UNSTABLE_SETS},
    **{n: {"method": n} for n, m in METHODS.items() if m.formula and not m.free_flow},
    "nielsen, route 2": {"method": Nielsen(route=2)},
    "nielsen, eq 27": {"method": Nielsen(approximate_psi=True)},
    "steep pair": {"method": Universal(gamma=9, zeta_a=3)},
    "mine": {"functions": MINE},
}


def seeded_columns(count, seed=1):
    """Return rows of rib, z, z0 and z0h, which single precision holds exactly."""
    random = np.random.default_rng(seed)
    rib = random.uniform(-2, 2, count) * 10.0 ** random.choice([0, 0, -1, -1, -3, -8], count)
    rib[:5] = 0, -2, 2, -0.0, 1e-30
    z = random.uniform(2, 60, count)
    z0 = np.minimum(10 ** random.uniform(-5, 0.3, count), z / 8)
    z0h = np.minimum(z0 * 10 ** random.uniform(-4, 1, count), z / 4)
    return np.array([rib, z, z0, z0h], np.float32).astype(float)


def expected(columns, options):
    rib, z, z0, z0h = columns
    result = similarity(rib, height=z, z0=z0, z0h=z0h, **options)
    return np.array([result.zeta, result.cd, result.ch]), result.flag.values


#: Every combination of values that a model might hand over, sound or not.
WILD = np.transpose(
    [
        *itertools.product(
            [
                0,
                1e-38,
                -1e-38,
                -1 / 4.7,
                0.2,
                0.25,
                30,
                -30,
                1e9,
                -1e9,
                1e38,
                -1e38,
                np.inf,
                -np.inf,
            ],
            [0, 0.01, 10, 1e4],
            [-1, 0, 1e-35, 1e-20, 1e-4, 5, 9.98, 10],
            [0, 1e-25, 1e-4, 9.98, 20],
        )
    ]
)


@pytest.mark.parametrize("language", ports.SUFFIXES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_routine_equals_similarity_and_never_traps(scheme, language, tmp_path):
    options, count = SCHEMES[scheme], 300 if language == "python" else 4000
    routine, columns = export(**options, language=language), seeded_columns(count)
    assert routine.isascii()
    assert max(map(len, routine.splitlines())) <= 100
    values, flag = expected(columns, options)
    wild = WILD[:, ::11] if language == "python" else WILD
    for single in (False, True)[: 1 if language == "python" else 2]:
        # Without optimisation, no operation that would trap is skipped.
        how = (
            {} if language == "python" else {"single": single, "level": "-O0" if single else "-O2"}
        )
        found = ports.run(tmp_path, language, routine, np.hstack([columns, wild]), **how)
        in_range = flag & 24 == 0 if single else np.ones(count, bool)
        assert in_range.mean() > 0.05
        np.testing.assert_allclose(
            found[:, :count][:, in_range],
            values[:, in_range],
            rtol=1e-3 if single else 1e-5,
            atol=1e-18,
        )
        zeta, *coefficients = found[:, count:]
        assert (np.isfinite(coefficients) & (np.array(coefficients) >= 0)).all()
        assert (np.array(coefficients)[:, np.isinf(zeta)] == 0).all()


@pytest.mark.parametrize("language", ports.SUFFIXES)
def test_log_linear_functions_give_their_closed_form_and_no_flux_past_critical(language, tmp_path):
    rib = np.array([0.05, 0.15, 0.21, 5.0])
    columns = np.array(np.broadcast_arrays(rib, 10, 1e-3, 1e-3))
    zeta, cd, ch = ports.run(tmp_path, language, export("BD", language=language), columns)
    root = rib[:2] * math.log(1e4) / (1 - 5 * rib[:2] * (1 - 1e-4))
    np.testing.assert_allclose(zeta, [*root, np.inf, np.inf], rtol=1e-7)
    np.testing.assert_allclose(
        cd[:2], (0.4 / (math.log(1e4) + 5 * root * (1 - 1e-4))) ** 2, rtol=1e-7
    )
    assert [*cd[2:], *ch[2:]] == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "scheme", ["universal:sukoriansky2008", "nielsen2017", "louis1982", "mine"]
)
def test_the_python_form_compiles_under_numba(scheme, tmp_path):
    import numba

    routine = numba.njit(ports.in_python(tmp_path, export(**SCHEMES[scheme], language="python")))
    columns = seeded_columns(200)
    values, _ = expected(columns, SCHEMES[scheme])
    one_by_one = np.transpose([routine(*column) for column in columns.T])
    np.testing.assert_allclose(one_by_one, values, rtol=1e-5, atol=1e-18)
    if scheme == "louis1982":
        mixed = routine(columns[0].reshape(2, -1), 10, 1e-3, columns[3, :100] / 10)
        plain = routine.py_func(columns[0].reshape(2, -1), 10, 1e-3, columns[3, :100] / 10)
        assert np.shape(mixed) == (3, 2, 100)
        np.testing.assert_allclose(mixed, plain, rtol=1e-12)


def test_a_gap_stays_a_gap(tmp_path):
    routine = ports.in_python(tmp_path, export(language="python"))
    assert np.isnan(routine(np.array([np.nan, 0.1]), 10, 1e-3, np.array([1e-3, np.nan]))).all()


def passes(folder, language, routine, check, **how):
    if language == "python":
        (folder / "sfcflux_scheme.py").write_text(routine)
        (folder / "check.py").write_text(check)
        command = [sys.executable, folder / "check.py"]
    else:
        command = ports.build(folder, language, routine, check, level="-O0", **how)
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode == 0) == ("\n0 of 27 columns differ." in f"\n{done.stdout}")
    return done.returncode == 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_check_passes_in_single_precision(scheme, tmp_path):
    routine, check = (export(**SCHEMES[scheme], check=each) for each in (False, True))
    assert passes(tmp_path, "fortran", routine, check, single=True)


@pytest.mark.parametrize("language", ports.SUFFIXES)
@pytest.mark.parametrize("scheme", ["universal:gryanik2020", "li2010"])
def test_the_check_fails_if_one_constant_is_changed(scheme, language, tmp_path):
    routine, check = (export(**SCHEMES[scheme], language=language, check=x) for x in (False, True))
    assert passes(tmp_path, language, routine, check)
    constants = {
        "universal:gryanik2020": "0.98 3.62 7.25 23.4882514734 17.0122069142 12.5 0.3 16.0 0.25",
        "li2010": "0.4 19.3 0.667 0.0059 0.1057 52.5 1.303 11.512925465 0.69314718056",
    }
    for constant in constants[scheme].split()[:: 1 if language == "c" else 4]:
        *_, last = re.finditer(rf"(?<![\d.]){re.escape(constant)}(?!\d)", routine)
        changed = f"{routine[: last.start()]}{1.01 * float(constant)}{routine[last.end() :]}"
        if constant in ("23.4882514734", "17.0122069142") and language != "fortran":
            changed = routine.replace(constant, str(1.01 * float(constant)), 1)  # the formula's
        assert not passes(tmp_path, language, changed, check), constant


def test_the_head_names_the_scheme_and_a_fitted_pair_with_its_range():
    method = sfcflux.fit_universal(height=30, z0=[0.5, 1.0], z0h=0.1, rib=(0, 0.15))
    routine = export(method)
    head = " ".join(line[2:] for line in routine.splitlines() if line.startswith("!"))
    for words in (
        sfcflux.__version__,
        "Gryanik and Lupkes (2023)",
        "0 <= Ri_b <= 0.15; 30 <= z/z0 <= 60",
    ):
        assert words in head
    assert f"gamma = {method.gamma}_wp" in routine


def _linear(**psi):
    return StabilityFunctions(
        name="own", phi_m=lambda x: 1 + 5 * x, phi_h=lambda x: 1 + 5 * x, **psi
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "zilitinkevich2007"}, "needs N, f and the wind.*Export 'iterative'"),
        ({"method": "from_fluxes"}, "needs known fluxes"),
        ({"method": "coare36"}, "bulk algorithm.*Export 'iterative'"),
        ({"method": "li2010:dyer1974"}, "has its own functions"),
        ({"language": "cobol"}, "Choose from: fortran, c, python"),
        ({"functions": _linear(psi_m=lambda x: -5 * x)}, "both psi_m= and psi_h="),
        (
            {"functions": _linear(psi_m=lambda x: -5 * max(x, 0), psi_h=lambda x: -5 * x)},
            "psi_m of 'own'.*np.where",
        ),
        (
            {"functions": _linear(psi_m=lambda x: -5 * x, psi_h=lambda x: -5 * math.fabs(x))},
            "psi_h of 'own'.*math module",
        ),
    ],
)
def test_what_cannot_be_exported_says_what_would_work(options, words):
    with pytest.raises(InputError, match=words):
        export(**options)


@pytest.mark.parametrize("language", ports.SUFFIXES)
def test_the_command_writes_the_language_of_the_suffix(language, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tests").mkdir()
    routine, check = (
        tmp_path / f"{name}{ports.SUFFIXES[language]}" for name in ("my-port", "tests/t")
    )
    arguments = ["export", "universal:bh91", "-o", routine.name, "--check", str(check)]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    assert routine.read_text() == export("universal", functions="beljaars1991", language=language)
    command = [sys.executable, check]
    if language != "python":
        command = ports.build(tmp_path, language, routine.read_text(), check.read_text())
    subprocess.run(command, check=True)
    again = CliRunner().invoke(main, arguments)
    assert (again.exit_code, "Add --overwrite" in again.output) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("universal -o a.txt", "End it in .f90, .c, .py"),
        ("universal -o a.c --language fortran", "End it in .f90."),
        ("universal -o a.c --check b.f90", "End it in .c."),
        ("universal -o a.c --check a.c", "the routine's own file"),
        ("universal --check a.c", "Name its file with -o"),
        ("zilitinkevich2007 -o a.c", "Export 'iterative'"),
    ],
)
def test_the_command_writes_nothing_after_a_mistake(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["export", *arguments.split()])
    assert (result.exit_code, words in result.output) == (1, True)
    assert not [*tmp_path.iterdir()]
