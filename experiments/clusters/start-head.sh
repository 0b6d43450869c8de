#!/usr/bin/env bash
# Starts the head of a Ray cluster on this machine. Any arguments go to `ray start`.
set -euo pipefail
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Every machine needs this token. Not every Ray has `ray get-auth-token`, so Python makes it.
token=~/.ray/auth_token
if [ ! -s "$token" ]; then
  mkdir -p ~/.ray
  (umask 077 && python3 -c 'import secrets; print(secrets.token_hex(32), end="")' >"$token")
fi

# Ray Jobs arrive through the dashboard, which would otherwise listen only on loopback.
exec ray start --head --port 6379 --dashboard-host 0.0.0.0 "$@"
