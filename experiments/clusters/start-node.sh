#!/usr/bin/env bash
# Adds this machine to the cluster whose head is the first argument. The others go to `ray start`.
set -euo pipefail
head=${1:?give the host name or IP address of the head}
shift
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

if [ ! -s ~/.ray/auth_token ] && [ -z "${RAY_AUTH_TOKEN:-}${RAY_AUTH_TOKEN_PATH:-}" ]; then
  echo "This machine has no token. Copy ~/.ray/auth_token from $head to the same place here." >&2
  exit 2
fi
exec ray start --address "$head:6379" "$@"
