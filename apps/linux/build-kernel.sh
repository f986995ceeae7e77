#!/usr/bin/env bash
# Prints the folder of the built kernel, and first builds it if the cache lacks it. Needs nothing from npm.
set -euo pipefail

config=$(cd "$(dirname "$0")" && pwd)/kernel.config
source=/usr/src/linux-source-6.1.tar.xz
cache=${QOM_LINUX_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/qom-linux}
# These make the compiler quicker: little optimization, no warnings and no garbage collection.
flags='-O1 -w -pipe --param=ggc-min-heapsize=1048576 -ftrack-macro-expansion=0'
# More than half of the source, none of which is built. The Kconfig files among it must stay.
unused=(
  'Documentation/*/*' tools/testing tools/perf 'arch/*/boot/dts/*.dts*' 'sound/*.[ch]'
  drivers/{gpu,media,staging,scsi,net/ethernet,net/wireless}/'*.[ch]'
)

export ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu-
export KBUILD_BUILD_TIMESTAMP='Thu Jan  1 00:00:00 UTC 1970' KBUILD_BUILD_VERSION=1
export KBUILD_BUILD_USER=qom KBUILD_BUILD_HOST=qom

fail() {
  echo "$*" >&2
  exit 1
}

missing=()
[[ -f $source ]] || missing+=(linux-source-6.1)
[[ -f /usr/riscv64-linux-gnu/lib/libc.a ]] || missing+=(libc6-dev-riscv64-cross)
for need in "${CROSS_COMPILE}gcc:gcc-riscv64-linux-gnu" gcc make flex bison bc xz:xz-utils; do
  command -v "${need%:*}" >/dev/null || missing+=("${need#*:}")
done
((${#missing[@]} == 0)) || fail "Linux needs Debian packages. Run: sudo apt-get install ${missing[*]}"

wanted() { grep ^CONFIG_ "$config"; }
key=$({ wanted; echo "$flags"; stat -Lc %s $source; ${CROSS_COMPILE}gcc -dumpfullversion; } | sha256sum)
tree=$cache/kernel-${key:0:16}

# The tree gets its name only when it is whole. A second caller waits for the first.
build() {
  echo "Building Linux in $tree. This takes some minutes, once."
  rm -rf "$tree.part"
  mkdir "$tree.part"
  cd "$tree.part"
  tar -xf $source -I 'xz -T0' --strip-components=1 --no-same-owner --anchored \
    "${unused[@]/#/--exclude=linux-source-6.1/}"
  make -s allnoconfig KCONFIG_ALLCONFIG="$config"
  if lost=$(wanted | grep -vxFf .config); then fail "These lines of $config do not hold: $lost"; fi
  make -s -j"$(nproc)" KCFLAGS="$flags" Image modules 2>errors.txt || fail "$(tail -n 30 errors.txt)"
  mv "$tree.part" "$tree"
}

if [[ ! -d $tree ]]; then
  mkdir -p "$cache"
  exec 9>"$tree.lock"
  flock 9
  [[ -d $tree ]] || build >&2
fi
echo "$tree"
