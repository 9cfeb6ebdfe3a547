# Fill in your account and partition. Each rule works out its own threads, memory and run time.
default-resources:
  slurm_account: my-account
  slurm_partition: my-partition

executor: slurm
jobs: 100
cores: 200 # else a job's threads are cut to the number of cores of the login node
local-cores: 2 # downloads, on the login node
retries: 2 # each attempt asks for twice the memory and time
rerun-incomplete: true
latency-wait: 60
