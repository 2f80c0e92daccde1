#!/usr/bin/env bash
# Run every check that needs neither root nor SLURM. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,test
cd "$root"

ruff check .
ruff format --check .
mypy
lint-imports
# A file's tests stay on one worker, so that they share its fixtures.
pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile "$@"
