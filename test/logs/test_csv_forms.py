"""CSV files as people save them give the numbers of a clean one, or a message with the line."""

import math
import random
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from anukf_ros.logs import lines
from anukf_ros.logs.columns import SPEED, Column, columns
from anukf_ros.logs.log import LogError
from anukf_ros.logs.table import Table

MICROSECONDS = [1_706_792_709_000_123 + 250_017 * row for row in range(60)]
VALUES = np.round(np.random.default_rng(1).normal(size=(60, 2)) * 2, 3)
WANTED = np.column_stack([[us / 10**6 for us in MICROSECONDS], VALUES, np.arange(60) % 2])


def seconds(us):
    return f"{us // 10**6}.{us % 10**6:06}"


def date(us, zone=timezone.utc):
    return (datetime.fromtimestamp(0, zone) + timedelta(microseconds=us)).isoformat()


def text(header="t,vx,vy,valid", row="{t},{x:.3f},{y:.3f},{valid:d}", time=seconds):
    rows = [
        row.format(t=time(us), x=x, y=y, valid=bool(number % 2))
        for number, (us, (x, y)) in enumerate(zip(MICROSECONDS, VALUES, strict=True))
    ]
    return "\n".join([header, *rows, ""])


def german(plain):
    return plain.replace(",", ";").replace(".", ",")


@pytest.fixture(params=[300, lines.CHUNK_CHARACTERS], ids=["small chunks", "one chunk"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", request.param)

    def read(content, warnings=None):
        path = tmp_path / "dvl.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table(path, columns("vx,vy", SPEED), [Column("valid")], warnings).read()

    return read


TITLED = 'Plongée à 20 °C, "essai\n\n' + text()
FORMS = {
    "clean": text(),
    **{name: TITLED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "windows line ends": text().replace("\n", "\r\n"),
    "old mac line ends": text().replace("\n", "\r"),
    "doubled line ends": text().replace("\n", "\r\r\n"),
    "no last line end": text()[:-1],
    "zero padding": text() + "\0" * 5000,
    "semicolons": text().replace(",", ";"),
    "decimal commas": "sep=;\n" + german(text()),
    "tabs and decimal commas": german(text()).replace(";", "\t"),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text()),
    "aligned with spaces": text().replace(",", "   "),
    "padded": text().replace(",", " , "),
    "case and order": text("VALID,Vy,Time,v_x", "{valid},{y},{t},{x}"),
    "extra columns": text(",t,vx,note,vy,valid,", '7,{t},{x},"a,\n""b""",{y},{valid:d},'),
    "empty extra columns": text("a,t,vx,b,c,vy,valid,d", ",{t},{x},,,{y},{valid:d},"),
    "trailing delimiters": text(row="{t},{x},{y},{valid:d},,"),
    "empty rows": text(row="{t},{x},{y},{valid:d}\n,,,\n\n  "),
    "comments": text("# t,vx,vy,valid", "# ping\n{t},{x},{y},{valid:d}"),
    "repeated header": text(row="{t},{x},{y},{valid:d}\nt,vx,vy,valid"),
    "units": text("t (sec),vx [m/s],vy [m s^-1],valid"),
    "row of units": text("t,vx,vy,valid\ns,m/s,m/s,-"),
    "exponents and minus signs": text(row="{t},{x:E},{y},{valid:d}").replace(",-", ",−"),
    "milliseconds": text(time=lambda us: f"{us // 1000}.{us % 1000:03}"),
    "microseconds": text(time=str),
    "nanoseconds": text(time=lambda us: us * 1000),
    "named nanoseconds": text("time_ns,vx,vy,valid", time=lambda us: us * 1000),
    "iso": text(time=date).replace("+00:00", "Z"),
    "iso with no zone": text(time=date).replace("+00:00", "").replace("T", " "),
    "iso with a zone": text(time=lambda us: date(us, timezone(-timedelta(hours=3.5)))),
    "iso and decimal commas": german(text(time=date)),
    "thousands": text(time=lambda us: f'"{us // 10**6:,}.{us % 10**6:06}"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_exactly_the_same_numbers(read, form):
    warnings = []
    np.testing.assert_array_equal(read(FORMS[form], warnings), WANTED)
    assert not warnings


def test_stated_units_are_converted(read):
    got = read("t [ms],vx [mm/s],vy_kn\n1500,250,2\n")
    np.testing.assert_allclose(got, [[1.5, 0.25, 1.028889]], rtol=1e-6)


def test_missing_and_infinite_values_are_passed_on(read):
    got = read("t,vx,vy\n1,,NaN\n2,-inf,#N/A\n,1,null\n")
    nan = math.nan
    np.testing.assert_array_equal(got, [[1, nan, nan], [2, -math.inf, nan], [nan, 1, nan]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", " is empty"),
        ("Dive 3\nt,vx,vz\n1,2,3\n", ", line 2: No column named vy"),
        ("0.1,2,3\n0.2,2,3\n", ", line 1: No column named t, vx, vy"),
        ("t,vx,vy,VX\n1,2,3,4\n", ", line 1: Columns 2 and 4 are both vx"),
        ("t,vx [mph],vy\n1,2,3\n", ", line 1: Column vx is in 'mph'"),
        (text() + "1,fast,3,1\n", ", line 62: 'fast' in column vx is not a number"),
        (text() + "1,1_0,3,1\n", ", line 62: '1_0' in column vx is not a number"),
        (text() + "1,2,3,7\n", ", line 62: '7' in column valid is not 1, 0"),
        (text() + "1,2,3\n1,2,3,1,5\n", ", line 62: Has 3 cells, but the header has 4"),
        ("t,vx,vy\n0,5,1,5,2,5\n", ", line 2: Has 6 cells.*decimal commas"),
        ("t;vx;vy\n0,5;1.234;0,5\n", ", line 2: '1.234' in column vx could be 1.234 or 1234"),
        ("t\tvx\tvy\n1\t1,234\t2\n", ", line 2: '1,234' in column vx could be"),
        ("t,vx,vy\n01/02/2024 10:00:00,1,2\n", ", line 2: .* is not a time.*ISO"),
        ("t,vx,vy\n2024-02-30T10:00:00,1,2\n", ", line 2: .* is not a real date"),
        ('t,vx,vy,note\n1,2,3,"open\n2,2,3,x\n', ", line 2: A quotation mark is not closed"),
        ("t,vx,vy\n1,2,3\n\0\0\0\n2,2,3\n", ", line 3: Holds binary data"),
        ("t,vx,vy\n" + "1" * 70_000, ", line 2: Too long"),
        ("," * 3000, ", line 1: Too many columns"),
        ("title\n" * 200 + text(), ", line 1: No column named"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_line(read, content, message):
    with pytest.raises(LogError, match=r"dvl\.csv" + message):
        read(content)


@pytest.mark.parametrize("cut", ["17067", "9,1,1.5", "9,1,1.5,", "9,1,1.5,-", "9,1,1.5,2\0\0\0"])
def test_a_last_line_cut_short_is_a_warning(read, cut):
    warnings = []
    got = read(text("t,valid,vx,vy", "{t},{valid:d},{x:.3f},{y:.3f}") + cut, warnings)
    np.testing.assert_array_equal(got, WANTED)
    assert len(warnings) == 1
    assert "line 62, the last, is cut short" in warnings[0]


def test_a_short_row_that_could_be_shifted_is_a_warning(read):
    warnings = []
    read("t,vx,vy,temperature\n1,2,3,20\n2,3,20\n", warnings)
    assert "shorter than the header" in warnings[0]


def test_a_damaged_file_gives_the_same_outcome_by_either_path(tmp_path, monkeypatch):
    def outcome():
        try:
            return repr(Table(path, columns("vx,vy", SPEED), [Column("valid")]).read().tolist())
        except LogError as error:
            return str(error)

    rng, path = random.Random(1), tmp_path / "dvl.csv"
    damage = [
        *',;.\t \n"#-+e:_0\0\x0c\x1c\xa0²',
        "",
        "nan",
        "inf",
        "1e999",
        "9" * 30,
        ",,",
        "1,234",
    ]
    for _ in range(400):
        form = rng.choice([each for each in FORMS.values() if isinstance(each, str)])
        content = list("".join(form.splitlines(keepends=True)[:8]))
        for _ in range(rng.randint(1, 2)):
            content[rng.randrange(len(content))] = rng.choice(damage)
        path.write_text("".join(content), encoding="utf-8")
        with monkeypatch.context() as patch:
            patch.setattr(Table, "_read_fast", lambda self, lines: None)
            careful = outcome()
        assert outcome() == careful, "".join(content)
