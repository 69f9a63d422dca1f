# shellcheck shell=bash
# Builds and runs consumer/ in a scratch folder, as a user would. Source it.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r "$here/consumer" "$scratch"

# One MPI process on its own, with no launcher and no network.
export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log"; fail "$*"; }
}

# with_pkg_config MODULE COMPILER [FLAG...]
with_pkg_config() {
    local module=$1 found flags
    shift
    echo "pkg-config $module, $*"
    found=$(pkg-config --cflags --libs "$module")
    read -ra flags <<<"$found"
    "$@" -Wall -Wextra -pedantic -Werror "$scratch/consumer/solve.c" "${flags[@]}" -lm \
        -o "$scratch/solve"
    "$scratch/solve"
}

# with_cmake [-DNAME=VALUE...]
with_cmake() {
    echo "cmake $*"
    rm -rf "$scratch/consumer/build"
    quietly cmake -S "$scratch/consumer" -B "$scratch/consumer/build" -G Ninja "$@"
    quietly cmake --build "$scratch/consumer/build" --target solve
    env -u LD_LIBRARY_PATH "$scratch/consumer/build/solve"
}
