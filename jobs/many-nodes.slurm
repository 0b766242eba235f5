#!/bin/bash
# One run on many nodes, as ranks × threads.
#
#   sbatch [--nodes=N] many-nodes.slurm CASE DIR [options of `rvm-hpc run`]
#
# The shape suits nodes of 2 × 64 cores in 8 NUMA domains (see `lscpu`): one rank for each domain, and one
# thread for each of its cores. Ranks share out the points of space, so use no more ranks than there are
# points. Ten minutes before the time limit the run saves a checkpoint and exits with 75.
#
# The run uses local streaming, whatever CASE says, so that ranks send halos and not all of f. A run cannot
# change its streaming: to resume one that began with spectral, add `--set scheme.streaming=spectral`.

#SBATCH --job-name=rvm-hpc
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@600

# ======== Your site: edit this block. `##SBATCH` is off, `#SBATCH` is on. ========
##SBATCH --account=my_project
##SBATCH --partition=my_partition
##SBATCH --qos=my_qos
# module load my_python my_mpi my_hdf5
# source "$HOME/rvm-hpc/.venv/bin/activate"
mpi=${SLURM_MPI_TYPE:-pmi2}  # pmi2 for MPICH and Intel MPI, pmix for Open MPI, cray_shasta for Cray MPICH
# export I_MPI_PMI_LIBRARY=/usr/lib64/libpmi2.so  # Intel MPI needs the path of SLURM's library
stripes=(--stripe-count 16 --stripe-size 4M)  # used only if DIR is on Lustre
# =================================================================================

set -eu
usage="usage: sbatch many-nodes.slurm CASE DIR [options]"
case_file=${1:?$usage} directory=${2:?$usage}
shift 2

# A checkpoint is one file that all ranks write. New files take their striping from their directory.
mkdir -p -- "$directory"
if [[ $(stat --file-system --format=%T -- "$directory") == lustre ]]; then
    lfs setstripe "${stripes[@]}" "$directory"
fi

export NUMBA_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# Some versions of srun do not inherit --cpus-per-task, but all inherit an --export=NONE, which would undo
# your site's block. --wait ends the step if one rank is killed, while --kill-on-bad-exit=0 lets every rank
# reach its own exit status.
srun --mpi="$mpi" --cpus-per-task="$NUMBA_NUM_THREADS" --export=ALL --cpu-bind=cores \
    --kill-on-bad-exit=0 --wait=60 \
    rvm-hpc run "$case_file" -o "$directory" --resume --set scheme.streaming=local "$@"
