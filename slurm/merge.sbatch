#!/bin/bash
# Join the parts that study.sbatch wrote to FOLDER, into FOLDER/study.h5 and FOLDER/tables.
#
#SBATCH --job-name=covns-merge
#SBATCH --ntasks=1
#SBATCH --time=00:10:00

folder=${1:?name the folder of the parts}
set --  # Else whatever site.sh sources would take the folder for its own argument.
source "${COVNS_SLURM_DIR:-slurm}/site.sh"

# With --force the job can be run twice. It replaces only what it derives from the parts.
covns merge "$folder"/part-*.h5 -o "$folder/study.h5" --tables "$folder/tables" --force
