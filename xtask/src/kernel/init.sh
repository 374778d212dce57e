#!/bin/sh
# The first process of the machine that `cargo xtask kernel-test` boots.
export PATH=/usr/bin:/usr/sbin:/bin:/sbin HOME=/tmp/home RAGE_TEST_NO_SKIP=1
mkdir -p /proc /sys /tmp /dev
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; mount -t tmpfs tmp /tmp
ln -s /proc/self/fd /dev/fd; ip link set lo up
uname -rm

# A build by tsc must be cached, be restored, and miss after an edit.
build() (
  set -e
  export RAGE_SANDBOX="$1" RAGE_CACHE_DIR="/tmp/cache-$1"
  mkdir "/tmp/$1"; cd "/tmp/$1"
  echo '{"name":"a","scripts":{"build":"node /typescript/bin/tsc --lib es5 --skipLibCheck --outDir dist a.ts"}}' > package.json
  for step in '1 miss' '1 hit' '2 miss'; do
    echo "export const value = ${step% *};" > a.ts
    rm -rf dist
    /rage run build 2>&1 | tee /tmp/log
    grep -q " ${step#* }" /tmp/log
    grep -q "value = ${step% *}" dist/a.js
  done
)

failed=
/suite --test-threads 1 --nocapture "${FILTER:-}" || failed=yes
for tracer in ebpf seccomp; do
  [ "${FILTER:-$tracer}" = $tracer ] || continue
  # As a condition, the function would ignore `set -e`.
  build $tracer
  status=$?
  [ $status = 0 ] || failed=yes
done
[ -n "$failed" ] || echo ALL PASSED
echo o > /proc/sysrq-trigger; sleep 10
