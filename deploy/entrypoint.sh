#!/bin/sh
# The image's entrypoint. numba ignores a cache that it cannot write to, and would compile every
# kernel at every start. So on a read-only root, or for another user, it gets a folder of links to
# the cache, in the one place that every container can write to.
set -eu

if [ -d "${NUMBA_CACHE_DIR:-}" ] && [ ! -w "$NUMBA_CACHE_DIR" ]; then
  links=$(mktemp --directory /dev/shm/flowtrim-kernels.XXXXXX)
  cp --recursive --symbolic-link "$NUMBA_CACHE_DIR/." "$links"
  export NUMBA_CACHE_DIR="$links"
fi
exec flowtrim "$@"
