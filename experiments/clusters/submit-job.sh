#!/usr/bin/env bash
# Runs a dispatch-ray command on a cluster through Ray Jobs, and uploads the current folder for it.
#   ./submit-job.sh HEAD run study.toml
set -euo pipefail
head=${1:?give the host name or IP address of the head, and then a command}
shift
export RAY_AUTH_MODE=token
unset RAY_ADDRESS # Some versions of Ray prefer it to --address.

command="dispatch-ray $(printf '%q ' "$@")--backend ray"
# Ray deletes the uploaded folder after the job, so the results go to the head's home folder.
if [ "${1:-}" != resume ]; then command+=" --store ~/mlflow_runs"; fi
exec ray job submit --address "http://$head:8265" --working-dir . -- bash -c "exec $command"
