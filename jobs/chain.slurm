#!/bin/bash
# A run longer than the time limit, as a chain of jobs.
#
#   sbatch chain.slurm CASE DIR [options of `rvm-hpc run`]
#
# Ten minutes before the time limit the run saves a checkpoint and exits with 75, and the job submits the
# next. Any other status ends the chain: the run has finished or failed. So does `scancel`.
#
# The next job keeps this one's name, partition, account, time limit and shape. Put any other option of
# sbatch in this file, not on its command line.

#SBATCH --job-name=rvm-hpc
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@600

# ======== Your site: edit this block. `##SBATCH` is off, `#SBATCH` is on. ========
##SBATCH --account=my_project
##SBATCH --partition=my_partition
##SBATCH --qos=my_qos
# module load my_python my_mpi my_hdf5
# source "$HOME/rvm-hpc/.venv/bin/activate"
mpi=${SLURM_MPI_TYPE:-pmi2}  # pmi2 for MPICH and Intel MPI, pmix for Open MPI
# =================================================================================

set -eu
usage="usage: sbatch chain.slurm CASE DIR [options]"
case_file=${1:?$usage} directory=${2:?$usage}

# A limit, so that a run that stops without getting further cannot use up your budget.
jobs_left=${RVM_HPC_CHAIN_JOBS:-50}

export NUMBA_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Some versions of srun do not inherit --cpus-per-task. --wait ends the step if one rank is killed, while
# --kill-on-bad-exit=0 lets every rank reach its own exit status.
status=0
srun --mpi="$mpi" --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --wait=60 \
    rvm-hpc run "$case_file" -o "$directory" --resume "${@:3}" || status=$?
((status == 75)) || exit "$status"

# A cancelled run also saves a checkpoint and exits with 75.
read -r state time_limit < <(squeue --noheader --jobs="$SLURM_JOB_ID" --format="%T %l")
[[ $state == RUNNING ]] || exit 75
if ((jobs_left <= 1)); then
    echo "The chain has used all its jobs (RVM_HPC_CHAIN_JOBS). Submit it again to go on." >&2
    exit 75
fi

RVM_HPC_CHAIN_JOBS=$((jobs_left - 1)) sbatch --dependency="afterany:$SLURM_JOB_ID" \
    --job-name="$SLURM_JOB_NAME" --partition="$SLURM_JOB_PARTITION" --time="$time_limit" \
    ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} --nodes="$SLURM_JOB_NUM_NODES" \
    --ntasks-per-node="$SLURM_NTASKS_PER_NODE" --cpus-per-task="$SLURM_CPUS_PER_TASK" "$0" "$@"
