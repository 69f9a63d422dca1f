# shellcheck shell=bash
# What the bindings' checks share. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# compile MODULE PROGRAM COMPILER ARGUMENT...: builds in the scratch folder, through pkg-config.
compile() {
    local found flags
    found=$(pkg-config --cflags --libs "$1")
    read -ra flags <<<"$found"
    (cd "$scratch" && "${@:3}" "${flags[@]}" -lm -o "$2")
}

# readme_block LANGUAGE: the README's first block of code in that language.
readme_block() {
    awk -v fence="\`\`\`$1" 'inside && /^```/ { exit } inside; $0 == fence { inside = 1 }' \
        "$root/README.md" | grep '' || { echo "README.md has no $1 block" >&2 && return 1; }
}

# Runs the README's Julia or Fortran lines, which end by printing a residual.
expect_small_residual() {
    "$@" | awk '{ print } /residual/ { small = $NF ~ /^[0-9]/ && $NF < 1e-2 } END { exit !small }'
}

# Sets `julia`, with a depot of its own. Fails in CI if there is none; elsewhere leaves it empty.
# shellcheck disable=SC2034
choose_julia() {
    if ! julia=$("$root/bindings/julia/find-julia"); then
        [[ -z ${CI:-} ]] || exit 1
        echo "SKIPPED: Julia, which is not on PATH and could not be fetched"
        julia=
    fi
    # Pkg downloads its public registry unless it finds another.
    export JULIA_DEPOT_PATH=$scratch/depot JULIA_PKG_SERVER='' JULIA_PKG_OFFLINE=true
    mkdir -p "$JULIA_DEPOT_PATH/registries/Empty"
    printf 'name = "Empty"\nuuid = "%s"\nrepo = "%s"\n[packages]\n' \
        "$(</proc/sys/kernel/random/uuid)" "$scratch" >"$JULIA_DEPOT_PATH/registries/Empty/Registry.toml"
}

# Copies the Julia package and makes it the active project, since Pkg writes in that folder.
stage_julia_package() {
    cp -r "$root/bindings/julia" "$scratch/InvASKIT"
    export JULIA_PROJECT=$scratch/InvASKIT
}
