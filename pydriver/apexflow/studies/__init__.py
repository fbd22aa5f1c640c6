"""Studies of several runs (polars, grid refinement, wing rock), and the correction of a real tunnel test."""
