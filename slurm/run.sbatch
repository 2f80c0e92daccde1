#!/bin/bash
# One run, over as many time slots as it needs. The arguments are those of `covns run`, with -o:
#
#     sbatch --ntasks=8 slurm/run.sbatch flows.csv -o flows.h5 --time-limit 7200
#
#SBATCH --job-name=covns
#SBATCH --ntasks=11
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so it cannot find its neighbours by its own path.
source "${COVNS_SLURM_DIR:-slurm}/step.sh" run "$@"
