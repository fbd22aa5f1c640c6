"""Measured data as people save it."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apexflow.analysis.measured import read_measured
from apexflow.errors import InputError


def read(folder, text, encoding="utf-8"):
    (folder / "data.csv").write_bytes(text.encode(encoding))
    return read_measured(folder / "data.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("alpha,CL\n-2,-0.07\n10.5,0.4\n", "utf-8-sig"),
        ("Tunnel run 7, 2 May\r\n\r\nAlpha (°);C_L\r\n-2;-0,07\r\n;\r\n10,5;0,4\r\n", "cp1252"),
        ("α\tcl\tnote\ndeg\t-\t\n−2\t−0,07\tagain\n10,5\t0,4\n", "utf-16"),
        ('sep=,\n"AoA [deg]","CL"\n"-2","-0,07"\n"10,5","0,4"\nSource: our tunnel\n', "utf-8"),
        ("# alpha (deg)   CL\n  -2.0  -7.0D-02\n# 5 0.2\n 10.5  4.0E-01\n", "utf-8"),
        (",,\n,alpha_deg,CL\n,-2,-0.07\n,alpha_deg,CL\n,10.5,0.4\n", "utf-8"),
        ("alpha (rad),CL\n-0.03490659,-0.07\n0.18325957,0.4\n", "utf-8"),
    ],
)
def test_every_form_gives_the_same_numbers(tmp_path, text, encoding):
    columns = read(tmp_path, text, encoding).columns
    assert set(columns) == {"alpha", "CL"}
    assert columns["alpha"] == pytest.approx([-2, 10.5])
    assert columns["CL"] == pytest.approx([-0.07, 0.4])


def test_signs_percentages_and_gaps(tmp_path):
    table = read(tmp_path, "x/c (%),-Cp,tap\n25,1.5,A\n50,#N/A,B\n#DIV/0!,1,C\n")
    np.testing.assert_equal(table.columns, {"x": [0.25, 0.5, np.nan], "cp": [-1.5, np.nan, -1]})
    assert table.unused == ("tap",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n", "no header"),
        ("alpha,CL\n", "no rows"),
        ("alpha,CL\n2,0.1\n4,O.2\n", "line 3: 'O.2' under 'CL'"),
        ("alpha,CL\n2,5,0,1\n", "line 2.*decimal commas"),
        ("alpha,CL,Lift\n2,0.1,0.2\n", "both mean CL"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(tmp_path, text)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.sampled_from([*'\n\n,;\t "#%()-.e19', "alpha", "CL", "alpha,CL\n", "1,2\n", "1e999"]), max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    with contextlib.suppress(InputError):
        columns = read(tmp_path_factory.getbasetemp(), "".join(pieces)).columns
        assert len(columns) >= 2 and not np.isinf(list(columns.values())).any()
