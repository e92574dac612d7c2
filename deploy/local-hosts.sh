#!/usr/bin/env bash
# A Dask cluster of separate hosts on this one machine, for trying network faults. It needs root.
#
#   deploy/local-hosts.sh start FOLDER [WORKERS]       6 by default; the logs stay in FOLDER
#   deploy/local-hosts.sh run FOLDER HOST COMMAND...   there, Client() finds the scheduler
#   deploy/local-hosts.sh cut FOLDER HOST              its packets vanish, and nobody is told
#   deploy/local-hosts.sh slow FOLDER HOST RATE        each way, as tc writes it: 500kbit
#   deploy/local-hosts.sh restore FOLDER HOST          undoes both
#   deploy/local-hosts.sh stop FOLDER
#
# The hosts are scheduler, client, worker1 and so on, and switch, which holds their bridge. Each has
# its own network, processes and FOLDER/scratch, which is its TMPDIR. All other files are shared.
# Dask runs under PYTHON (default python3), and takes DASK_* settings from the environment of start.
set -euo pipefail
PATH=$PATH:/usr/sbin
network=192.0.2 # reserved for examples, and no host has a route out of it

fail() {
    echo "local-hosts: $*" >&2
    exit 1
}

# A process's id and start time, as an id alone may be another's by now. Nothing if it has ended.
identity() {
    local stat fields
    read -r stat 2>/dev/null <"/proc/$1/stat" || return 0
    read -ra fields <<<"${stat##*) }"
    [[ ${fields[0]} == Z ]] || echo "${stat%% *} ${fields[19]}"
}

# Sets pid to the host's first process.
running() {
    local started
    read -r pid started 2>/dev/null <"$folder/$1.pid" &&
        [[ $(identity "$pid") == "$pid $started" ]]
}

# The first process of a host. Its namespaces have no names, and end with it, as does all in them.
boot() {
    local folder=$1 host=$2 pid
    read -r pid _ </proc/self/stat # still the machine's /proc, so the id as seen from outside
    identity "$pid" >"$folder/$host.pid"
    mount -t proc proc /proc
    mount --bind "$folder/disks/$host" "$folder/scratch"
    mount -t tmpfs -o ro hidden "$folder/disks"
    ip link set lo up
    echo up
    exec env --ignore-signal=CHLD sleep infinity &>/dev/null # so that orphans are reaped
}

make_host() {
    local said
    mkdir -p "$folder/disks/$1"
    said=$(setsid --fork unshare --net --mount --pid --fork \
        bash -ec "$(declare -f identity boot); boot \"\$@\"" - "$folder" "$1" \
        2>&1 </dev/null 9<&- | sed '/^up$/q')
    [[ $said == up ]] || fail "cannot make a host: $said"
}

run() {
    local pid
    running "$1" || fail "no host '$1' is running in $folder"
    nsenter --target "$pid" --net --mount --pid env --chdir="$PWD" TMPDIR="$folder/scratch" \
        DASK_TEMPORARY_DIRECTORY="$folder/scratch" DASK_SCHEDULER_ADDRESS="$scheduler" \
        "${@:2}" 9<&- # the folder's lock must not outlive start
}

# A host at an address. Its port on the bridge has the host's name.
add_host() {
    make_host "$1"
    running switch
    local switch=$pid
    running "$1"
    # Not through run: among the host's own processes, the switch's id means nothing.
    nsenter --target "$pid" --net ip link add eth0 type veth peer name "$1" netns "$switch"
    run "$1" ip address add "$2/24" dev eth0
    run "$1" ip link set eth0 up
    run switch ip link set "$1" master bridge0 up
}

# Starts Dask again when it ends, as a worker does that has lost its scheduler.
serve() {
    run "$1" setsid --fork bash -c 'while true; do "$@"; sleep 1; done' - \
        "$python" -m dask "${@:2}" --no-dashboard </dev/null &>"$folder/$1.log"
}

# One start or stop at a time, and only in a folder that is this script's.
claim() {
    exec 9<"$folder"
    flock 9
    [[ -e $folder/.local-hosts || -z $(ls -A "$folder") ]] || fail "$folder holds other files"
}

start() {
    local workers=${1:-6} python=${PYTHON:-python3} number
    [[ $workers =~ ^[1-9][0-9]?$ ]] || fail "the number of workers must be 1 to 99, not '$workers'"
    { command -v ip && command -v tc; } >/dev/null || fail "ip and tc are missing: install iproute2"
    mkdir -p "$folder"
    claim
    ! running switch || fail "already running in $folder"
    remove_hosts # of a start that was killed
    touch "$folder/.local-hosts"
    trap remove_hosts EXIT
    trap 'exit 1' HUP INT TERM # waits for a host that is being made, so that it is removed too
    mkdir "$folder/scratch"

    make_host switch
    run switch ip link add bridge0 up type bridge
    add_host scheduler "$network.1"
    add_host client "$network.2"
    serve scheduler scheduler --host "$scheduler"
    for ((number = 1; number <= workers; number++)); do
        add_host "worker$number" "$network.$((100 + number))"
        serve "worker$number" worker "$scheduler" --host "$network.$((100 + number))" \
            --name "worker$number" --nthreads 1 --no-nanny
    done
    run client "$python" -c "import distributed
with distributed.Client(timeout=60) as client: client.wait_for_workers($workers, timeout=120)" ||
        fail "the cluster did not start: $(tail -n 5 "$folder"/{scheduler,worker1}.log)"
    trap - EXIT
}

remove_hosts() {
    local file host deadline=$((SECONDS + 30))
    for file in "$folder"/*.pid; do
        host=$(basename "$file" .pid)
        if running "$host"; then kill -KILL "$pid"; fi
        while running "$host"; do
            ((SECONDS < deadline)) || fail "$host did not stop"
            sleep 0.05
        done
        rm -f "$file"
    done
    rm -rf "$folder/disks" "$folder/scratch"
}

stop() {
    [[ -d $folder ]] || return 0
    claim
    remove_hosts
}

# Off the bridge but still up, so that the host sees no more than it would of a distant fault.
cut() { run switch ip link set dev "$1" nomaster; }

slow() {
    local shape=(root tbf rate "$2" burst 4kb latency 1s)
    run "$1" tc qdisc replace dev eth0 "${shape[@]}"
    run switch tc qdisc replace dev "$1" "${shape[@]}"
}

restore() {
    run "$1" tc qdisc replace dev eth0 root pfifo
    run switch tc qdisc replace dev "$1" root pfifo
    run switch ip link set dev "$1" master bridge0
}

case "${1:-}:$#" in
start:[23] | stop:2 | cut:3 | slow:4 | restore:3 | run:[4-9] | run:[1-9][0-9]*)
    folder=$(realpath -m -- "$2") scheduler=tcp://$network.1:8786
    "$1" "${@:3}"
    ;;
*) fail "usage: $0 start FOLDER [WORKERS] | run FOLDER HOST COMMAND... | cut FOLDER HOST |" \
    "slow FOLDER HOST RATE | restore FOLDER HOST | stop FOLDER" ;;
esac
