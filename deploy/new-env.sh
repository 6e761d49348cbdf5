#!/bin/sh
# Writes the secrets of compose.yaml to .env beside it. It never replaces a file that is there.
set -eu
file="$(dirname "$0")/.env"
if [ -e "$file" ]; then
  echo "$file exists. A stack's data opens only with the secrets that it was made with." >&2
  exit 1
fi

umask 077
{
  echo COMPOSE_PROJECT_NAME=reprise
  for name in SECRET_KEY ROOT_TOKEN MONGODB_PASSWORD NATS_PASSWORD PUBLISHER_PASSWORD; do
    echo "$name=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
  done
} > "$file"
echo "Wrote $file. Keep a copy with your backups." >&2
