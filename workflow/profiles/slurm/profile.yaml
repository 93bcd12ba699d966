# One Slurm job for each block. Copy this folder to adapt it, and pass the copy as --profile.
executor: slurm
jobs: 50
# Each job starts this many Dask workers on its node, and gets about five minutes of work for them.
set-threads:
  block: 2
default-resources:
  runtime: 60
  mem_mb_per_cpu: 1000
  # slurm_account: my-project
  # slurm_partition: short
# A lost node or a wall-time kill costs one block.
retries: 2
latency-wait: 60
# squeue works on clusters without accounting too.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
