#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own. Needs root, slurm-wlm, munge and iproute2.
set -euo pipefail

if [[ -z "${INSIDE_NAMESPACE:-}" ]]; then
    for tool in slurmctld slurmd munged ip; do
        command -v "$tool" >/dev/null || { echo "needs $tool: install slurm-wlm, munge and iproute2" >&2; exit 1; }
    done
    [[ "$(id -u)" == 0 ]] || { echo "needs root, for the namespaces and for slurmd" >&2; exit 1; }
    # Only loopback exists in there, and every process ends with this script, however that ends.
    INSIDE_NAMESPACE=1 exec unshare --net --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi

ip link set lo up
ip addr add 127.0.0.2/8 dev lo  # Slurm's address lookups fail with 127.0.0.1 alone.

scratch="$(mktemp -d)"
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
mkdir -m 755 "$scratch"/{state,spool,munge}
host="$(hostname -s)"

export SLURM_CONF="$scratch/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$scratch/munge/socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES
PartitionName=short Nodes=ALL MaxTime=1
CONF

munge="$scratch/munge"
mungekey --create --keyfile "$munge/key"
munged --foreground --key-file "$munge/key" --socket "$munge/socket" --pid-file "$munge/pid" \
    --seed-file "$munge/seed" 2>"$scratch/munged.log" &
for _ in {1..100}; do [[ -S "$munge/socket" ]] && break || sleep 0.1; done
slurmctld -D 2>"$scratch/slurmctld.log" &
slurmd -D 2>"$scratch/slurmd.log" &
for _ in {1..60}; do [[ "$(sinfo --noheader --format=%t 2>/dev/null)" == idle ]] && break || sleep 0.5; done
[[ "$(sinfo --noheader --format=%t)" == idle ]] || { tail "$scratch"/*.log >&2; exit 1; }

"$@"
