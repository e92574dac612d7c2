# Worker processes on this machine, on loopback, with a dashboard.
jobqueue:
  local:
    cores: null               # for each job; an equal share of the machine unless given
    memory: null              # likewise
    processes: 1              # one is enough, as its threads use all the cores
    local-directory: null     # for spilling; $TMPDIR unless given

    # daskgraph's own keys; the rest are dask-jobqueue's.
    jobs: 1
    security: false           # true adds TLS: use it on a machine that others log in to
