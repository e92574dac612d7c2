#!/usr/bin/env bash
# Runs one daskgraph command unattended. Shortly before its walltime it requeues itself, and then,
# as after any other requeue, it goes on from its checkpoint.
#
#   sbatch deploy/job.slurm components edges.txt -o groups.parquet --cluster my.yaml --jobs 16
#
# With --cluster this job holds only the client and the scheduler. Without, it does the work:
# then ask for more, as in `sbatch --cpus-per-task=32 --mem=200G deploy/job.slurm ...`.
#
#   DASKGRAPH      the command, if it is not on the PATH
#   CHECKPOINT     a folder that all nodes share (default: daskgraph-JOB.checkpoint)
#   MAX_REQUEUES   when to give up (default: 20)
#
#SBATCH --job-name=daskgraph-run
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --mem=8G
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --output=daskgraph-%j.log
#SBATCH --open-mode=append
set -euo pipefail

: "${1:?give the arguments of daskgraph, such as: components edges.txt -o groups.parquet}"
checkpoint=${CHECKPOINT:-daskgraph-$SLURM_JOB_ID.checkpoint}
requeues=${SLURM_RESTART_COUNT:-0}
echo "$(date): attempt $((requeues + 1)), with checkpoints in $checkpoint"

"${DASKGRAPH:-daskgraph}" "$@" --checkpoint "$checkpoint" &
run=$!

# SIGTERM lets daskgraph cancel its workers' jobs and remove its keys, so wait for it.
stop_run() {
    kill "$run" 2>/dev/null || true
    wait "$run"
}

requeue() {
    stop_run && exit 0 # it finished after all
    if ((requeues >= ${MAX_REQUEUES:-20})); then
        echo "not finished after $requeues requeues; submit again with CHECKPOINT=$checkpoint" >&2
        exit 1
    fi
    echo "$(date): the walltime is near; requeueing"
    env -u SLURM_CLUSTERS scontrol requeue "$SLURM_JOB_ID" # on this cluster, and no other
    exit
}

trap requeue USR1
trap 'stop_run; exit' TERM
wait "$run"
