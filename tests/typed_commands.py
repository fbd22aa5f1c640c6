"""Does what a command of the docs says: runs it, or for an install or a long validation run checks it."""

import argparse
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from apexflow.cli.app import app
from apexflow.run.native import executable
from apexflow.run.ranks import mpirun_environment
from validation import command as validation
from validation.parts import PARTS

ROOT = Path(__file__).parents[1]


def type_in(words):
    """A program that is not listed here fails, so no command of the docs goes untested."""
    PROGRAMS[words[0]](words)


def apexflow(words):
    if words[1] == "correct":  # it takes the user's own measurements
        get_command(app).commands[words[1]].make_context(words[1], words[2:])
        return
    outcome = CliRunner().invoke(app, words[1:], catch_exceptions=False)
    assert outcome.exit_code == 0, f"{words}\n{outcome.output}"
    if "-o" in words:
        assert Path(words[words.index("-o") + 1]).exists()


def mpirun(words):
    if "apexflow-solve" not in words:  # a build of the user's own
        assert any(word.endswith("/apexflow-solve") for word in words)
        return
    path = f"{executable().parent}{os.pathsep}{os.environ['PATH']}"
    slots = {"OMPI_MCA_rmaps_base_oversubscribe": "1"}  # for a machine with one core
    subprocess.run(words, env=mpirun_environment(1) | slots | {"PATH": path}, check=True, capture_output=True)


def srun(words):
    mpirun(["mpirun", "-n", "2", *words[words.index("apexflow-solve") :]])


class Parsed(Exception):
    pass


def python(words):
    """A benchmark goes as far as reading its arguments."""
    script, parse = ROOT / words[1], argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, *given):
        raise Parsed(parse(parser, *given))

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        mock.patch.object(sys, "argv", words[1:]),
        mock.patch.object(sys, "path", [str(script.parent), *sys.path]),
        pytest.raises(Parsed),
    ):
        runpy.run_path(str(script), run_name="__main__")


def make(words):
    """A validation goes as far as choosing its parts."""
    recipe = subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True, text=True).stdout
    if "validate" in words:
        options = validation.parser().parse_args(shlex.split(re.search("-m validation (.*)", recipe)[1]))
        chosen = validation.choose(options.parts, PARTS)
        assert options.data or options.list or not any(part.data for part in chosen), f"{words} lacks DATA"


def source(words):
    default = re.search(r"^VENV \?= (.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1]
    assert words[1:] == [f"{default}/bin/activate"]


def sudo(words):
    assert words[1:3] == ["apt", "install"]
    assert set(words[3:]) <= set(re.findall(r"[\w-]+", (ROOT / "scripts/system-packages").read_text()))


def pip(words):
    assert words[1] == "install" and (ROOT / words[2] / "pyproject.toml").is_file()


def conda(words):
    name = re.search(r"^name: (.*)", (ROOT / "environment.yml").read_text(), re.MULTILINE)[1]
    assert words[1:] in (["env", "create", "-f", "environment.yml"], ["activate", name])


def meson(words):
    known = re.findall(r"option\('(\w+)'", (ROOT / "meson.options").read_text())
    assert set(re.findall(r"-D(\w+)=", " ".join(words))) <= set(known)


def ninja(words):
    assert words[1] == "-C"


def run_tests(words):
    assert all((ROOT / word).exists() for word in words[1:] if word.startswith("tests"))


PROGRAMS = {
    program.__name__: program
    for program in (apexflow, mpirun, srun, python, make, source, sudo, pip, conda, meson, ninja)
}
PROGRAMS["pytest"] = run_tests
