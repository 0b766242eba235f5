#!/bin/bash
# A run longer than the time limit, as a chain of jobs.
#
#   sbatch chain.slurm CASE DIR [options of `rvm-hpc run`]
#
# Ten minutes before the time limit the run saves a checkpoint and exits with 75, and the job goes back
# into the queue. Any other status ends the chain: the run has finished or failed. So does `scancel`.
#
# It stays the same job, so it keeps its number, its output file and every option of sbatch.

#SBATCH --job-name=rvm-hpc
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append

# ======== Your site: edit this block. `##SBATCH` is off, `#SBATCH` is on. ========
##SBATCH --account=my_project
##SBATCH --partition=my_partition
##SBATCH --qos=my_qos
# module load my_python my_mpi my_hdf5
# source "$HOME/rvm-hpc/.venv/bin/activate"
mpi=${SLURM_MPI_TYPE:-pmi2}  # pmi2 for MPICH and Intel MPI, pmix for Open MPI, cray_shasta for Cray MPICH
# export I_MPI_PMI_LIBRARY=/usr/lib64/libpmi2.so  # Intel MPI needs the path of SLURM's library
# =================================================================================

set -eu
usage="usage: sbatch chain.slurm CASE DIR [options]"
case_file=${1:?$usage} directory=${2:?$usage}

# A limit, so that a run that stops without getting further cannot use up your budget.
most_jobs=${RVM_HPC_CHAIN_JOBS:-50}

export NUMBA_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# Some versions of srun do not inherit --cpus-per-task, but all inherit an --export=NONE, which would undo
# your site's block. --wait ends the step if one rank is killed, while --kill-on-bad-exit=0 lets every rank
# reach its own exit status.
status=0
srun --mpi="$mpi" --cpus-per-task="$NUMBA_NUM_THREADS" --export=ALL --kill-on-bad-exit=0 --wait=60 \
    rvm-hpc run "$case_file" -o "$directory" --resume "${@:3}" || status=$?
((status == 75)) || exit "$status"

if ((${SLURM_RESTART_COUNT:-0} + 1 >= most_jobs)); then
    echo "The chain has used all its jobs (RVM_HPC_CHAIN_JOBS). Submit it again to go on." >&2
    exit 75
fi

# A busy controller may not answer at first.
for pause in 1 2 4 8 15 30 60 60 60 0; do
    if answer=$(squeue --noheader --jobs="$SLURM_JOB_ID" --Format=State,Requeue); then
        read -r state may_requeue <<<"$answer"
        [[ $state == RUNNING ]] || exit 75  # a cancelled run also saves a checkpoint and exits with 75
        [[ $may_requeue == 1 ]] || break
        scontrol requeue "$SLURM_JOB_ID" && exit 0
    fi
    sleep "$pause"
done
echo "SLURM would not put the job back in the queue. Submit it again to go on." >&2
exit 75
