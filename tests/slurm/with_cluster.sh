#!/usr/bin/env bash
# Runs a command beside a one-node SLURM cluster on loopback, and stops the cluster afterwards.
# Needs root, and Debian's slurm-wlm and munge. All its state lives in a temporary folder.
set -euo pipefail
PATH="$PATH:/usr/sbin"
for program in munged mungekey slurmctld slurmd sbatch; do
    command -v "$program" >/dev/null || {
        echo "$program is missing: apt-get install slurm-wlm munge" >&2
        exit 1
    }
done

state="$(mktemp -d)"
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
daemons=()
stop() {
    scancel --user "$(id -un)" 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}

host="$(hostname -s)"
memory_mb="$(awk '/MemTotal/ {print int($2 / 1024 * 0.9)}' /proc/meminfo)"
export SLURM_CONF="$state/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=windsite
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs.txt
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(env -u OMP_NUM_THREADS nproc) RealMemory=$memory_mb
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
trap stop EXIT

# Snakemake's plugin drops SLURM_CONF from a job's environment. Its srun must still find this cluster.
mkdir "$state/bin"
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
PATH="$state/bin:$PATH"

mungekey --create --keyfile "$state/munge.key"
munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" 2>"$state/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D 2>"$state/slurmctld.log" >&2 &
daemons+=($!)
slurmd -D 2>"$state/slurmd.log" >&2 &
daemons+=($!)

for _ in $(seq 30); do
    [[ "$(sinfo --noheader --format %T 2>/dev/null)" == idle ]] && ready=1 && break
    sleep 1
done
if [[ -z "${ready:-}" ]]; then
    echo "The cluster did not start:" >&2
    tail -n 20 "$state"/*.log >&2
    exit 1
fi
WINDSITE_SLURM_PARTITION=test WINDSITE_SLURM_JOBS="$state/jobs.txt" "$@"
