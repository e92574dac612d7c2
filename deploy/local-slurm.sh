#!/usr/bin/env bash
# A real SLURM on this one machine, on loopback, for trying profiles and batch scripts.
#
#   deploy/local-slurm.sh install           Debian's packages; needs root, starts no service
#   deploy/local-slurm.sh start FOLDER      everything it writes stays in FOLDER
#   export SLURM_CONF=FOLDER/slurm.conf     sbatch, squeue, qsub and the rest now talk to it
#   deploy/local-slurm.sh stop FOLDER
#
# It listens on LOCAL_SLURM_PORT (default 16817) and the port after it.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
    echo "local-slurm: $*" >&2
    exit 1
}

# Retries a command for about 30 seconds.
eventually() {
    for _ in {1..150}; do
        "$@" && return
        sleep 0.2
    done
    return 1
}

# Further Debian packages may be named, to be installed in the same way.
install_packages() {
    local wanted=(slurmctld slurmd slurm-client munge slurm-wlm-torque "$@") missing=() package
    for package in "${wanted[@]}"; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    # Debian starts a package's services unless this file forbids it.
    if [[ ! -e /usr/sbin/policy-rc.d ]]; then
        printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
        trap 'rm /usr/sbin/policy-rc.d' EXIT
        chmod +x /usr/sbin/policy-rc.d
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

write_configuration() {
    local port=${LOCAL_SLURM_PORT:-16817} host
    host=$(hostname -s)
    cat >"$SLURM_CONF" <<END
ClusterName=local
SlurmctldHost=$host($address)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
# A requeued job is held for as long as its old credential lasts, by default two minutes.
AuthInfo=socket=$folder/munge.socket,cred_expire=10
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
MailProg=/bin/true
MpiDefault=none
ReturnToService=2
# Jobs that have ended stay in the listing for an hour.
MinJobAge=3600
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# No cgroups, so it runs in a container.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
# The node claims more than it has, so that several jobs of a real profile fit.
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
NodeName=$host NodeAddr=$address CPUs=64 RealMemory=262144
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END
}

running() {
    local pid
    pid=$(cat "$folder/$1.pid" 2>/dev/null) || return 1
    # A stale file's number may belong to another process by now.
    [[ $(cat "/proc/$pid/stat" 2>/dev/null) == "$pid ($1) "[^Z]* ]]
}

ended() { ! running "$1"; }
node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

start() {
    command -v slurmctld munged >/dev/null || fail "SLURM is not installed: run '$0 install'"
    [[ $folder != *[[:space:]]* ]] || fail "slurm.conf cannot name a folder with a space in it"
    ended slurmctld || fail "already running in $folder"
    # The daemons listen on the address of this machine's name.
    address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
    [[ $address == 127.* ]] ||
        fail "$(hostname) must resolve to a loopback address in /etc/hosts, not '$address'"

    mkdir -p "$folder/state" "$folder/spool"
    chmod 700 "$folder" # whoever reaches the munge socket can submit jobs
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    write_configuration
    trap stop EXIT
    # --force, because munged wants a socket that every user can reach.
    munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
        --seed-file="$folder/munged.seed" 2>"$folder/munged.err" ||
        fail "munged did not start: $(cat "$folder/munged.err")"
    slurmctld -c
    slurmd
    local deadline=$((SECONDS + 30))
    until node_is_idle; do
        ((SECONDS < deadline)) ||
            fail "SLURM did not start: $(tail -n 5 "$folder"/slurm{ctld,d}.log)"
        sleep 0.2
    done
    trap - EXIT
    printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
}

stop() {
    if running slurmctld && running slurmd; then
        scancel --partition=local && eventually queue_is_empty ||
            echo "local-slurm: some jobs did not end" >&2
    fi
    local daemon
    for daemon in slurmd slurmctld munged; do
        running "$daemon" || continue
        kill "$(cat "$folder/$daemon.pid")"
        eventually ended "$daemon" || fail "$daemon did not stop"
    done
    rm -f "$folder/munge.key"
}

case "${1:-}:$#" in
install:*) install_packages "${@:2}" ;;
start:2 | stop:2)
    folder=$(realpath -m -- "$2")
    export SLURM_CONF=$folder/slurm.conf
    "$1"
    ;;
*) fail "usage: $0 install [PACKAGE...] | start FOLDER | stop FOLDER" ;;
esac
