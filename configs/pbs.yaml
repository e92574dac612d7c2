# Workers as PBS jobs. Copy, edit, and try it with `daskgraph cluster check my.yaml`.
jobqueue:
  pbs:
    name: daskgraph
    cores: 16                 # for each job
    memory: 64 GiB            # for each job
    processes: 1              # one is enough, as its threads use all the cores
    walltime: "01:00:00"      # a worker retires shortly before, and a new job takes over
    queue: null
    account: null
    resource-spec: null       # select=1:ncpus=16:mem=64GB; for Torque, nodes=1:ppn=16,mem=64gb
    interface: null           # such as ib0: a network that joins this machine and the nodes
    local-directory: null     # for spilling; the node's $TMPDIR unless given
    log-directory: daskgraph-logs
    job-extra-directives: []  # such as ["-l place=excl"]
    job-script-prologue: []   # shell lines, such as ["module load python"]

    # daskgraph's own keys; the rest are dask-jobqueue's.
    jobs: 2
    timeout: 30 minutes       # the longest wait for the first workers
