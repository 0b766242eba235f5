#!/bin/bash
# One run for each value of a key, as a job array.
#
#   sbatch --array=0-3 array.slurm CASE DIR physics.c 1 1.5 2 3
#
# Element 0 runs the first value, in DIR/physics.c=1, and so on. Submit the same command again to take up
# the runs that stopped at the time limit; finished ones are left as they are.

#SBATCH --job-name=rvm-hpc
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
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
usage="usage: sbatch --array=0-N array.slurm CASE DIR KEY VALUE_0 ... VALUE_N"
case_file=${1:?$usage} directory=${2:?$usage} key=${3:?$usage} element=${SLURM_ARRAY_TASK_ID:?$usage}
values=("${@:4}")
if ((element >= ${#values[@]})); then
    echo "There is no value for element $element: use --array=0-$((${#values[@]} - 1))." >&2
    exit 2
fi
setting=$key=${values[element]}

export NUMBA_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# Some versions of srun do not inherit --cpus-per-task, but all inherit an --export=NONE, which would undo
# your site's block. --wait ends the step if one rank is killed, while --kill-on-bad-exit=0 lets every rank
# reach its own exit status.
srun --mpi="$mpi" --cpus-per-task="$NUMBA_NUM_THREADS" --export=ALL --kill-on-bad-exit=0 --wait=60 \
    rvm-hpc run "$case_file" -o "$directory/${setting//\//_}" --resume --set "$setting"
