#!/bin/sh
# Runs a Windows program under Wine, in the working directory: wine.sh ROOT PROJECT PROGRAM [ARGUMENT]...
# ROOT is a Debian with Wine. In there, PROJECT and the folder above TMPDIR are where they are outside, so this needs a
# mount namespace of its own. It exits with 99 if a process outlives the program.
set -eu
root=$1 project=$2 scratch=$TMPDIR
shift 2
for folder in /proc /dev "$project" "${scratch%/*}"; do
  mkdir -p "$root$folder"
  mount --rbind "$folder" "$root$folder"
done
ip link set lo up
echo '127.0.0.1 localhost' > "$root/etc/hosts"
# Debian's Wine crashes if this is set.
unset TMPDIR
export WINEPREFIX="$scratch/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=;winemenubuilder.exe=d'
# Under Wine, Node cannot write to a Unix pipe.
chroot "$root" env --chdir="$PWD" wine "$@" > "$scratch/stdout" 2> "$scratch/stderr" < /dev/null || status=$?
chroot "$root" timeout 30 wineserver --wait || { status=99 && chroot "$root" wineserver --kill; }
cat "$scratch/stdout"
cat "$scratch/stderr" >&2
exit "${status:-0}"
