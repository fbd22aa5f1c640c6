"""The Fortran reader of solver.nml, and its check of the patches against the grid."""

import random

import numpy as np
import pytest

from apexflow.formats.plot3d import write_grid

DECK = """\
&deck format_version = 1, grid_file = 'grid.x' /  ! a comment, with / and &
&flow mach = 0.2, alpha = -2.5d0, reynolds = 1e6 /
&model turbulence = 'sst' /
&solve start_from = 'à l''écart/solution.h5' /
&reference moment_center = 0.5, 2*0.0, half_model = .true. /
&join block = 1, face = 'jmin', first = 1, 1, 1, last = 3, 1, 1,
      donor = 1, donor_first = 7, 1, 1, transform = -1, -2, 3 /
&join block = 1, face = 'jmin', first = 5, 1, 1, last = 7, 1, 1,
      donor = 1, donor_first = 3, 1, 1, transform = -1, -2, 3 /
&boundary block = 1, face = 'jmin', first = 3, 1, 1, last = 5, 1, 1, type = 'wall' /
&boundary block = 1, face = 'jmax', first = 1, 4, 1, last = 7, 4, 1, type = 'farfield' /
&boundary block = 1, face = 'imin', first = 1, 1, 1, last = 1, 4, 1, type = 'outflow' /
&boundary block = 1, face = 'imax', first = 7, 1, 1, last = 7, 4, 1, type = 'outflow' /
"""
READ = {
    "flow": [0.2, -2.5, 1e6],
    "turbulence": "sst",
    "moment_center": [0.5, 0, 0],
    "half_model": True,
    "start_from": "./à l'écart/solution.h5",
    "faces": [3, 4, 1, 2, 3, 3],
}


@pytest.fixture
def read(probe, tmp_path):
    i, j, k = np.indices((7, 4, 1), float)
    c_grid = (i - 3 + 1j * j) ** 2
    write_grid(tmp_path / "grid.x", [np.stack([c_grid.real, c_grid.imag, k], -1)])

    def run(deck, **options):
        (tmp_path / "solver.nml").write_bytes(deck.encode() if isinstance(deck, str) else deck)
        return probe("deck", **options)

    return run


@pytest.mark.parametrize(
    "deck",
    [
        DECK,
        DECK.encode("utf-8-sig"),
        DECK.replace("\n", "\r\n").encode("utf-16"),
        DECK.encode("utf-16-be"),
        DECK.replace("\n", "\r"),
        DECK.replace(" = ", "\t=\t").rstrip(),
        DECK.replace("&flow mach", "&FLOW Mach").replace("'sst'", '"SST"').replace("jmin", "JMin"),
        DECK.replace(" /\n", " &end\n").replace(".true.", "T"),
        DECK.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"),
    ],
    ids=["plain", "bom", "utf16-crlf", "utf16-be", "cr", "tabs", "case", "old-style", "no-break-spaces"],
)
def test_a_deck_reads_the_same_however_it_is_saved(read, deck):
    assert read(deck) == READ


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("mach", "mahc", "line 2: &flow has no key 'mahc'. Its keys are mach, alpha"),
        ("&model", "&modle", "line 3: there is no group &modle. The groups are deck, flow"),
        ("&model", "model", "line 3: 'model' stands outside any group"),
        ("1e6 /", "1e6", "line 2: &flow is not closed"),
        ("'sst'", "'sst", "line 3: a quote is not closed"),
        ("'sst'", "\u2018sst\u2019", "line 3: \u2018sst\u2019 starts with a typographic quote"),
        ("-2.5", "\N{MINUS SIGN}2.5", "starts with a typographic quote or dash"),
        ("0.2,", "0,2,", "mach = 0, 2 takes one value"),
        ("0.2,", "-0.2,", "mach = -0.2 must be above 0"),
        ("0.2,", "nan,", "mach = nan is not a finite number"),
        ("0.2,", "1-2,", "mach = 1-2 is not a finite number"),
        ("1e6", "1e999", "reynolds = 1e999 is not a finite number"),
        ("mach = 0.2,", "", "mach is missing"),
        ("alpha", "mach = 0.3, alpha", "is given twice"),
        ("&model", "&flow mach = 1 / &model", "&flow is given twice"),
        ("alpha", "beta", "a half model cannot have sideslip"),
        ("2*0.0", "0.0", "takes 3 values"),
        ("version = 1", "version = 2", "reads version 1"),
        ("'jmax'", "'top'", "must be imin, imax"),
        ("block = 1, face = 'jmax'", "block = 1.5, face = 'jmax'", "is not a whole number"),
        ("block = 1, face = 'jmax'", "block = 2, face = 'jmax'", "not among the grid's 1"),
        ("last = 5, 1, 1", "last = 4, 1, 1", "jmin is bare at point (i, j, k) = (4, 1, 1), (x, y, z) = (0.00000, 0.0"),
        ("last = 5, 1, 1", "last = 6, 1, 1", "jmin is covered twice at point (i, j, k) = (5, 1, 1), (x, y, z) = (1.0"),
        ("last = 5, 1, 1", "last = 9, 1, 1", "reaches outside the block's (7, 4, 1) points"),
        ("last = 5, 1, 1", "last = 5, 2, 1", "is off its face, where j = 1"),
        ("-1, -2, 3", "-1, 2, 3", "has a wrong donor, donor_first or transform"),
        ("-1, -2, 3", "1, 1, 3", "must hold each of 1, 2 and 3 once"),
        ("donor_first = 7", "donor_first = 6", "does not lead back"),
        ("-2, 3 /", "-2, 3, shift = 0, 5, 0 /", "does not meet its donor: point (1, 1, 1) is at (9.0"),
        ("'grid.x'", "'other.x'", "other.x: no such file"),
    ],
)
def test_a_mistake_is_named(read, old, new, said):
    result = read(DECK.replace(old, new))
    assert result["code"] == 2
    assert said in result["error"]


def test_a_path_in_a_windows_code_page_is_refused_with_the_cause(read):
    assert "start_from names no file, and its accents are not in UTF-8" in read(DECK.encode("cp1252"))["error"]


def test_every_rank_reads_the_same(read):
    assert read(DECK, ranks=2) == [READ, READ]


def test_mangled_decks_are_read_or_refused(read):
    chance = random.Random(1)
    scraps = [bytes([byte]) for byte in b"&/='\"*,!-.e \n\x00\xff0123456789"] + [
        b"2147483647",
        b"-2147483647",
        b"9999*",
    ]
    for _ in range(200):
        deck = bytearray(DECK.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(deck))
            deck[at : at + chance.choice([0, 1, 1, 20])] = chance.choice(scraps)
        result = read(deck)
        assert "flow" in result or result["code"] == 2
