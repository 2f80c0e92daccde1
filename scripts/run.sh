#!/usr/bin/env bash
# Run covns on 11 MPI ranks, on a machine that need have only Python.
#
#     scripts/run.sh                                    the paper's 11 graphs, a rank for each
#     RANKS=4 scripts/run.sh flows.csv -o flows.h5      arguments go to covns
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich

exec mpirun -n "${RANKS:-11}" python -m covns_islands "$@"
