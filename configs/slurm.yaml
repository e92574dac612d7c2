# Workers as SLURM jobs. Copy, edit, and try it with `daskgraph cluster check my.yaml`.
jobqueue:
  slurm:
    name: daskgraph
    cores: 16                 # for each job
    memory: 64 GiB            # for each job
    processes: 1              # one is enough, as its threads use all the cores
    walltime: "01:00:00"      # a worker retires shortly before, and a new job takes over
    queue: null               # the partition
    account: null
    interface: null           # such as ib0: a network that joins this machine and the nodes
    local-directory: null     # for spilling; the node's $TMPDIR unless given
    log-directory: daskgraph-logs
    job-extra-directives: []  # such as ["--qos=normal"]
    job-script-prologue: []   # shell lines, such as ["module load python"]

    # daskgraph's own keys; the rest are dask-jobqueue's.
    jobs: 2
    timeout: 30 minutes       # the longest wait for the first workers
