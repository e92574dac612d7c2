# Defaults. Change them with dask.config.set, a YAML file in ~/.config/dask,
# or variables such as DASK_DASKGRAPH__LOCAL_FINISH=0.
daskgraph:
  # When one task finishes a remainder. "auto": when it fits a worker's memory and that looks
  # quicker. A number: when it has at most that many edges. 0: never.
  local-finish: auto

  # Bytes of a file that one task reads. "auto" is 16 MiB on threads, and up to 48 MiB on a cluster.
  blocksize: auto

  # Progress on standard error: "auto" shows it in a terminal or notebook, or true or false.
  progress: auto

  # On a cluster, report runs to the scheduler: the Rounds page, events and Prometheus metrics.
  dashboard: true

  # The share of a run that checkpoints may take. 1 saves at every opportunity.
  checkpoint-share: 0.1
