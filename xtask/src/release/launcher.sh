#!/bin/sh
# Starts the binary of this machine's platform package. Node would take longer to start than a run of hits takes.
case $(uname -sm) in
  'Linux x86_64') platform=linux-x64 ;;
  'Linux aarch64') platform=linux-arm64 ;;
  'Darwin x86_64') platform=darwin-x64 ;;
  'Darwin arm64') platform=darwin-arm64 ;;
  *) echo "rage: $(uname -sm) is not supported" >&2; exit 2 ;;
esac

# Node's own search. An Intel Node on an arm64 Mac installs the Intel package, which also runs.
self=$(readlink -f "$0")
for name in "$platform" "${platform%-*}-x64"; do
  folder=${self%/*}
  while [ -n "$folder" ]; do
    binary=$folder/node_modules/rage-runner-$name/rage
    [ -x "$binary" ] && exec "$binary" "$@"
    folder=${folder%/*}
  done
done
echo "rage: the package rage-runner-$platform is missing; install again, with optional dependencies" >&2
exit 2
