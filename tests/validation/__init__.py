"""The validation that `make validate` runs. See docs/validation/README.md."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
