"""Each kind of table that could be misread is read rightly, or refused with its line."""

import math

import numpy as np
import pytest

from apexflow.analysis.measured import LABEL, read_measured
from apexflow.analysis.quantities import quantity_named
from apexflow.case.motion_table import read_motion_table
from apexflow.errors import InputError
from table_forms import LOADS, MOTION, TAPS, random_form

POLAR = {"alpha": [10, 20], "CL": [0.4, 0.8], "CD": [0.07, 0.3]}
ROWS = "10,0.4,0.07\n20,0.8,0.3"
SPACED = ROWS.replace(",", " ")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "data.txt").write_text(text, encoding="utf-8")
        return tmp_path / "data.txt"

    return save


def holds(columns, expected):
    return all(
        len(columns.get(name, ())) == len(values) and np.allclose(columns[name], values, equal_nan=True)
        for name, values in expected.items()
    )


@pytest.mark.parametrize(
    "text",
    [
        f"alpha (gradient corrected),CL (100% scale),CD (t/c 12%)\n{ROWS}",
        f"alpha,CL,CD\nTrip at 5% chord,,\n{ROWS}",
        f"alpha,CL,CD\nradiused nose,trip at 5%,\n{ROWS}",
        f"alpha,CL,CD\ndeg,25% MAC,-\n{ROWS}",
        f"Forces in newtons\nalpha,CL,CD\n{ROWS}",
        f"Chord,0.5,m\nalpha,CL,CD\n{ROWS}",
        f"alpha CL CD\nAngles in deg\n{SPACED}",
        f"alpha CL CD\nRe = 1.0e6  M = 0.2\n{SPACED}",
        f"# alpha [deg] - CL - CD\n{SPACED}",
        "alpha,CL,CD\nrad,-,counts\n0.17453293,0.4,700\n0.34906585,0.8,3000",
        "alpha,CL,CD\n10,0.4,0.07\n\nRun 2,,\nCd,AoA (rad),Cl\n0.3,0.34906585,0.8",
        "alpha,CL,CD\nrad,,\n0.17453293,0.4,0.07\nalpha,CL,CD\n0.34906585,0.8,0.3",
        "alpha,Lift (N),CL,CL (std),CD\n10,2.1,0.4,0.01,0.07\n20,4.2,0.8,0.01,0.3",
        "Run,alpha,CL,CD\n1,10,0.4,0.07\n2,20,0.8,0.3\nAverage,15,0.6,0.185",
        "config    alpha   CL    CD\nflap 10   10      0.4   0.07\nclean     20      0.8   0.3",
        "PAGE 1\n ALPHA    CL    CD\n (DEG)\n  10.0  0.40  0.07\n\fPAGE 2\n ALPHA    CL    CD\n  20.0  0.80  0.30",
        "| alpha | CL | CD |\n|---|--:|:--|\n| 10 | 0.4 | 0.07 |\n| 20 | 0.8 | 0.3 |",
        'VARIABLES = "alpha"\n"CL" "CD"\nZONE T="a", I=1\nF=POINT\n1.0E+01 0.4 0.07\nZONE T="b"\n20 0.8 0.3',
    ],
)
def test_a_polar_is_read_as_it_is_meant(saved, text):
    columns = read_measured(saved(text)).columns
    assert set(columns) == set(POLAR) and holds(columns, POLAR)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("alpha  CL    CD    Cm\n10     0.4         -0.1\n20     0.8   0.3   -0.2", {"CD": [math.nan, 0.3]}),
        ("alpha    CL    CD\n        0.4  0.07\n   20   0.8  0.30", {"alpha": [math.nan, 20], "CL": [0.4, 0.8]}),
        ('x,Cp\n"-1,000",0.25\n500,0.5', {"x": [-1000, 500]}),
        ("x;Cp\n1.000;0,25\n1 500,5;0,5", {"x": [1000, 1500.5]}),
        ("x;Cp\n1,125;0,25\n2,250;0,5", {"x": [1.125, 2.25]}),
        ("alpha\tCL\n20\t1,074\n22\t1,125", {"CL": [1.074, 1.125]}),
        ("x/c (% from the apex),Cp\n25,-1", {"x": [0.25]}),
        ("z (mm) Angle of attack (deg)  Cp\n     5                    10  -1", {"z": [5], "alpha": [10]}),
        ("alpha   Re CL   CD\n   10    5      0.07\n   20    5 0.8", {"CL": [math.nan, 0.8], "CD": [0.07, math.nan]}),
        ("alpha,Cm\n10,0.112-", {"Cm": [-0.112]}),
        ("x/c Cp\n%\n0.25 -1", {"x": [0.25]}),
        ("x/c,Cp\n% upper surface\n0.25,-1", {"x": [0.25]}),
    ],
)
def test_gaps_thousands_and_percentages(saved, text, expected):
    assert holds(read_measured(saved(text)).columns, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha CL CD Cm\n10 0.4 -0.1\n20 0.8 0.3 -0.2", "line 2: 3 values under 4"),
        ("alpha  CL    CD    note\n10     0.4         5 repeats\n20     0.8   0.3   ok", "line 2"),
        ("alpha     CL     CD\n 10.0 0.4000 ******\n 20.0 0.8000 0.3000", r"line 2: '\*+' under 'CD'"),
        ("time  Re  z  alpha  Run no\n1.864  1 250 000  -0.965  -0.07477  12", "line 2: 7 values"),
        ("alpha CL CD Re note\n10  0.07 1e6 ok", "line 2: 4 values"),
        ("alpha  CL  CD  Re  note\n10    0.07  1e6  first run", "line 2"),
        ("alpha,CL,CD\n1O,O.4,O.07\n20,0.8,0.3", "line 2: '1O'"),
        ("x\tCp\n1,000\t-1\n500\t0", "line 2: '1,000' .* may be 1 or 1000"),
        ("x,Cp,note\n1,000,-1\n500,0.2", "line 2: a comma inside a number"),
        (f"alpha,CL,CD\n{ROWS}\nAlpha corr,CD corr,CL corr\n12,0.1,0.5", "line 4.*another table"),
        (f"alpha,CL,CD\n{ROWS}\nq,Re,Cm\n12,0.1,0.5", "line 4.*another table"),
        (f"alpha CL CD\n{SPACED}\nAnstellwinkel CW CA\n12 0.1 0.5", "line 4.*another table"),
        (f"alpha,CL,CD\n{ROWS}\n# alpha,CD,CL\n12,0.1,0.5", "line 4: this comment may be a header"),
        ("alpha,CL,CD\nrad,-,-\n0.1,0.4,0.07\nalpha,CD,CL\n2,0.1,0.5", "line 4: 'alpha' may be in rad"),
        ("alpha,CL\nangles in radians,\n0.1,0.4", "line 2.*radians"),
        ("alpha (corrected rad),CL\n0.1,0.4", "line 1.*radians"),
        ("alpha (rad),CL\n10,0.4\n20,0.8", "1145.92 degrees"),
        ("alpha,CD (x 10^4)\n10,700", "multiply or divide"),
        ("x/c - Cp\n0.1   -1", "no header"),
        ("beta,Cl,Cn\n2,0.001,0.02", "Head it Croll"),
        ('VARIABLES = "alpha" "CL"\nZONE I=2, DATAPACKING=BLOCK\n10 20\n0.4 0.8', "line 2.*POINT"),
    ],
)
def test_what_has_two_readings_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_measured(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "alpha,Lift (N)\n10,0.9",
        "alpha,Lift_lbf\n10,0.9",
        "alpha,Lift in kg\n10,0.9",
        "alpha,Lift (N less tare)\n10,0.9",
        "alpha,CL [kN]\n10,0.9",
        "alpha,Lift\ndeg,N\n10,0.9",
        "Loads in newtons\nalpha,Lift\n10,0.9",
        "alpha,Lift,Drag (N)\n10,0.9,0.2",
        "alpha,Pitching moment (N·m)\n10,0.9",
        "alpha,Lift\n10,38.5",
        "alpha,CL\n10,38.5\n20,87.4",
    ],
)
def test_a_dimensional_load_is_no_coefficient(saved, text):
    with pytest.raises(InputError, match="Divide it by the dynamic pressure"):
        read_measured(saved(text))


def test_the_account_names_each_column_and_each_scaling(saved):
    table = read_measured(saved("AoA,Lift,Cm_c/4,Drag,Re\nrad,,,,\nflap up,,,,\n0.1,0.4,-0.1,0.07,1e6"))
    assert table.account.endswith(
        "read 1 row. Used: alpha from 'AoA' in rad × 57.2958, CL from 'Lift', CD from 'Drag'. "
        "Left out: 'Cm_c/4', 'Re'. Skipped as text: line 3."
    )
    warnings = " ".join(table.warnings)
    assert "'Lift' does not say that it is a coefficient" in warnings and "'Cm_c/4' is not used" in warnings


def test_a_program_may_name_the_columns_itself(saved):
    names = {"port": LABEL, "Thrust": "thrust"}
    table = read_measured(
        saved("port,alpha_rad,Thrust (N)\nA,1,20"), lambda text: names.get(text) or quantity_named(text), "port,Thrust"
    )
    assert table.labels == ("A",) and holds(table.columns, {"alpha": [math.degrees(1)], "thrust": [20]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,pitch\ns,deg\n0,0\n1,5", "multiply by U / L"),
        ("time,pitch,z (mm)\n0,0,0\n1,5,2", "grid lengths"),
        ("time,pitch,heave\n0,0,0\n1,5,2", "cannot use the heading 'heave'"),
        ("time,pitch\n0,0\n1,5\ntime,roll\n2,10", "line 5: there is no number for pitch"),
    ],
)
def test_no_part_of_a_motion_is_lost(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_motion_table(saved(text))


@pytest.mark.parametrize("quantities", [LOADS, TAPS, MOTION], ids=["loads", "taps", "motion"])
def test_a_table_in_any_form_is_read_rightly_or_refused_with_its_line(saved, quantities):
    refused, moves = 0, quantities is MOTION
    for seed in range(120):
        form = random_form(seed, quantities, gaps=not moves)
        path = saved(form.text)
        try:
            assert holds(read_motion_table(path) if moves else read_measured(path).columns, form.columns), form.text
        except InputError as error:
            assert not form.strict and ", line " in str(error), form.text
            refused += 1
    assert refused < 12
