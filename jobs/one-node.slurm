#!/bin/bash
# One run on one node.
#
#   sbatch one-node.slurm CASE DIR [options of `rvm-hpc run`]
#
# Five minutes before the time limit the run saves a checkpoint and exits with 75.
# The same command then takes it up from there.

#SBATCH --job-name=rvm-hpc
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300

# ======== Your site: edit this block. `##SBATCH` is off, `#SBATCH` is on. ========
##SBATCH --account=my_project
##SBATCH --partition=my_partition
# module load my_python my_mpi my_hdf5
# source "$HOME/rvm-hpc/.venv/bin/activate"
mpi=${SLURM_MPI_TYPE:-pmi2}  # pmi2 for MPICH and Intel MPI, pmix for Open MPI, cray_shasta for Cray MPICH
# export I_MPI_PMI_LIBRARY=/usr/lib64/libpmi2.so  # Intel MPI needs the path of SLURM's library
# =================================================================================

set -eu
usage="usage: sbatch one-node.slurm CASE DIR [options]"
case_file=${1:?$usage} directory=${2:?$usage}
shift 2

export NUMBA_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# Some versions of srun do not inherit --cpus-per-task, but all inherit an --export=NONE, which would undo
# your site's block. --wait ends the step if one rank is killed, while --kill-on-bad-exit=0 lets every rank
# reach its own exit status.
srun --mpi="$mpi" --cpus-per-task="$NUMBA_NUM_THREADS" --export=ALL --kill-on-bad-exit=0 --wait=60 \
    rvm-hpc run "$case_file" -o "$directory" --resume "$@"
