"""The statuses of summary.json, for the packages that run and those that analyse."""

COMPLETE = ("converged", "finished", "unconverged")  # those of a run that has its loads
