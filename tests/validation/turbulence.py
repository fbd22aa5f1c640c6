"""Solve the cases of the NASA Turbulence Modeling Resource, and redraw docs/validation/turbulence.md.

python tests/validation/turbulence.py DATA [--parts plate airfoil step]
"""

import re
import sys

from reference_runs import ROOT, options
from turbulence_airfoil import airfoil
from turbulence_plate import plate
from turbulence_step import step
from turbulence_study import CLOSURES, Study

PARTS = {"plate": plate, "airfoil": airfoil, "step": step}
PAGE = ROOT / "docs" / "validation/turbulence.md"


def main() -> int:
    parser = options(__doc__, "turbulence")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="only these cases")
    parser.add_argument("--closures", nargs="+", choices=CLOSURES, help="a trial with only these closures")
    parser.add_argument("--smallest", action="store_true", help="a trial on the smallest grid of each case")
    parser.add_argument("--max-iterations", type=int, default=5000)
    arguments = parser.parse_args()
    # A trial leaves the docs alone, and draws its page beside the runs.
    page = arguments.runs / PAGE.name if arguments.smallest or arguments.closures else PAGE
    figures = page.parent / "figures"
    figures.mkdir(parents=True, exist_ok=True)
    study = Study(arguments, figures)
    for name in arguments.parts:
        section = PARTS[name](study)
        print(section, end="\n\n", flush=True)
        text = (page if page.is_file() else PAGE).read_text(encoding="utf-8")
        before, _, after = re.split(f"<!-- /?{name} -->", text)
        page.write_text(f"{before}<!-- {name} -->\n{section}\n<!-- /{name} -->{after}", encoding="utf-8")
    print(f"Wrote {page}")
    return study.verdicts.conclude()


if __name__ == "__main__":
    sys.exit(main())
