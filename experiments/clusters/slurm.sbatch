#!/usr/bin/env bash
# Starts Ray on the nodes of a Slurm job, and runs one dispatch-ray command on it.
#   sbatch slurm.sbatch run study.toml
# Activate the Python environment first. The nodes must be able to read it and the current folder.
#
#SBATCH --job-name=dispatch-ray
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
# Two minutes before the time limit, dispatch-ray saves a checkpoint and stops.
#SBATCH --signal=B:TERM@120
set -euo pipefail

# srun passes these to every node. The token is new for each job, and is written to no file.
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0 # Otherwise Ray holds the nodes for 30 s at the end.

# This script runs on the first node, which becomes the head.
head=$SLURMD_NODENAME port=6379
# Ray would count all of a node's CPUs, so each node is told how many Slurm gave it.
start='exec ray start --block --num-cpus "$SLURM_CPUS_ON_NODE" "$@"'

srun --nodes=1 --ntasks=1 --nodelist="$head" \
  bash -c "$start" ray --head --port "$port" --include-dashboard=false &
head_step=$!

# The other nodes and the driver need a head whose node is running.
until pgrep --uid "$UID" --exact raylet >/dev/null; do
  kill -0 "$head_step" 2>/dev/null || { echo "The Ray head did not start." >&2; exit 1; }
  sleep 1
done

others=$((SLURM_JOB_NUM_NODES - 1))
if [ "$others" -gt 0 ]; then
  srun --nodes="$others" --ntasks="$others" --exclude="$head" \
    bash -c "$start" ray --address "$head:$port" &
fi

# The job uses each node as it joins. With exec, Slurm's signal reaches dispatch-ray itself.
# Slurm stops Ray when this command ends.
exec dispatch-ray "$@" --address "$head:$port"
