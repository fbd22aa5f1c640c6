"""From a case to a run folder and its solution."""
