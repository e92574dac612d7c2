# Defaults. Change them with dask.config.set, a YAML file in ~/.config/dask,
# or variables such as DASK_DASKGRAPH__LOCAL_FINISH=0.
daskgraph:
  # A remainder of at most this many edges may be finished by one task. 0 turns that off.
  local-finish: 1000000

  # Bytes of a file that one task reads. "auto" is 16 MiB on threads, and up to 48 MiB on a cluster.
  blocksize: auto

  # Progress on standard error: "auto" shows it in a terminal or notebook, or true or false.
  progress: auto

  # On a cluster, report runs to the scheduler: the Rounds page, events and Prometheus metrics.
  dashboard: true

  # The share of a run that checkpoints may take. 1 saves at every opportunity.
  checkpoint-share: 0.1
