import sys

from validation.command import main
from validation.parts import PARTS

sys.exit(main(sys.argv[1:], PARTS))
