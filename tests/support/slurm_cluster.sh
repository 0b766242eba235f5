#!/bin/bash
# Run a one-node SLURM cluster whose files all lie in the current directory, until this script is ended.
# tests/slurm_cluster.py starts it in new namespaces, where it sees only loopback and its own processes.
set -eu
[[ $$ == 1 ]] || { echo "refusing to start outside a new PID namespace" >&2; exit 1; }

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # getaddrinfo finds no IPv4 address on a host that has only 127.0.0.1
hostname localhost
mount -t tmpfs -o ro none /sys/fs/cgroup
# MPICH names its shared memory after the job number, and would take up what a killed job of an earlier
# cluster left under that name.
mount -t tmpfs none /dev/shm

mkdir state spool
cat >cgroup.conf <<END
CgroupPlugin=cgroup/v1
CgroupAutomount=no
END
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$PWD/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
MinJobAge=3600
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 Sockets=1 CoresPerSocket=4 ThreadsPerCore=1 RealMemory=1000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END

(umask 077 && head --bytes=128 /dev/urandom >munge.key)
munged --foreground --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" \
    --pid-file="$PWD/munge.pid" --seed-file="$PWD/munge.seed" &
until [[ -S munge.socket ]]; do sleep 0.1; done
slurmctld -D &
slurmd -D -N localhost &
wait -n
