#!/bin/bash
# A study as a job array. Each element does a share of the runs, and writes it to FOLDER. The other
# arguments are those of `covns study`, with --seed. merge.sbatch then joins the parts:
#
#     array=$(sbatch --parsable --array=1-20 slurm/study.sbatch FOLDER --scenario oi --seed 1)
#     sbatch --dependency=afterok:$array slurm/merge.sbatch FOLDER
#
# To redo one element, say how many there are: COVNS_PARTS=20 sbatch --array=7 ...
#
#SBATCH --job-name=covns-study
#SBATCH --array=1-10
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

folder=${1:?name a folder for the parts}
shift
mkdir -p "$folder" || exit
part=$SLURM_ARRAY_TASK_ID

source "${COVNS_SLURM_DIR:-slurm}/step.sh" study "$@" \
    --part "$part/${COVNS_PARTS:-$SLURM_ARRAY_TASK_COUNT}" -o "$folder/part-$part.h5"
