#!/bin/sh
# Starts a Ray head and one worker, and builds one chain of packages there and here in turn. It prints each summary.
# Arguments: an empty folder, the last package of the chain, and pnpm's store. It needs namespaces of its own.
set -eu
ip link set lo up
mount -t tmpfs none /run
export HOME="$1/home" RAY_AUTH_MODE=token RAY_AUTH_TOKEN=benchmark RAY_USAGE_STATS_ENABLED=0
mkdir "$HOME"
# With this file, Ray does not ask the clouds' metadata servers where it is.
printf 'provider:\n  type: local\n' > "$HOME/ray_bootstrap_config.yaml"
node() {
  "${RAGE_PYTHON%/*}/ray" start --disable-usage-stats --num-gpus 0 --object-store-memory 80000000 "$@" >&2
}
GRPC_ENABLE_FORK_SUPPORT=0 node --head --node-ip-address 127.0.0.2 --num-cpus 0 --include-dashboard false --temp-dir /run/ray
RAGE_CACHE_DIR="$1/worker" npm_config_store_dir="$3" npm_config_offline=true \
  node --address 127.0.0.2:6379 --node-ip-address 127.0.0.3 --num-cpus 1 --min-worker-port 20000 --max-worker-port 20099
for _ in 0 1 2 3 4 5; do
  # Tasks that are known to be this short would stay here.
  rm -rf "${RAGE_CACHE_DIR:?}"/*/checkouts/*/tasks
  rage run "$2#build" --force --json --executor ray://127.0.0.2:10001 --cache-remote "$1/remote"
  rage run "$2#build" --force --json
done
