# What differs from one cluster to the next. Every job reads this file first; see docs/clusters.md.

# Load the MPI that mpi4py should use, and the environment that has covns-islands. For example:
#   module load python/3.12 openmpi/5.0
#   source "$HOME/covns/bin/activate"

# srun's --mpi= plugin must match that MPI: pmi2 for MPICH and its kin, pmix for Open MPI.
# `srun --mpi=list` shows what the site has.
: "${COVNS_MPI:=pmi2}"

# A job gives up after putting itself back in the queue this many times.
: "${COVNS_MOST_REQUEUES:=20}"

# Compiled kernels are kept under ~/.cache. If nodes cannot write there, name another place:
#   export COVNS_CACHE_DIR=$SCRATCH/covns-cache
