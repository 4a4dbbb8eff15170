# shellcheck shell=bash
# What the scripts share: the project's folders, installing packages, and running tests.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck disable=SC2034 # The scripts use it.
readonly root

# What is slow to make and serves every checkout. It can be deleted at any time.
# shellcheck disable=SC2034 # The scripts use it.
readonly cache=${XDG_CACHE_HOME:-${HOME:-/tmp}/.cache}/ghostnote-build

# What even a client-only build needs. Debian's versions of Boost exclude each other, so any that is there will do.
client_packages=(g++:c++ cmake:cmake ninja-build:ninja pkgconf:pkg-config
    libeigen3-dev libfmt-dev libopus-dev libsamplerate0-dev libssl-dev libsrtp2-dev)
if [[ ! -e /usr/include/boost/version.hpp && ! -e /usr/local/include/boost/version.hpp ]]; then
    client_packages+=(libboost-dev)
fi

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

# Prints the comment at the top of the running script if it was asked for, and exits.
offer_help() {
    if [[ ${1:-} == -h || ${1:-} == --help ]]; then
        sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
        exit 0
    fi
}

has_command() {
    command -v "$1" >/dev/null
}

has_package() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

as_root() {
    if (($(id -u) == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

# One job for each core, but a gigabyte of memory for each job.
job_count() {
    local cores gigabytes
    cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    gigabytes=$(awk '/^MemTotal/ { print int($2 / 1000000) }' /proc/meminfo 2>/dev/null || echo "$cores")
    echo $((gigabytes < 1 ? 1 : gigabytes < cores ? gigabytes : cores))
}

# Takes Debian's names, and installs those that are missing. PACKAGE:COMMAND is not missing if the command is there,
# wherever it came from. Without apt it lists them and goes on, since they may be there under other names.
install_missing() {
    local entry missing=()
    for entry in "$@"; do
        if [[ $entry == *:* ]] && has_command "${entry#*:}"; then
            continue
        fi
        has_package "${entry%:*}" || missing+=("${entry%:*}")
    done
    if ((${#missing[@]} == 0)); then
        return
    fi
    if ! has_command apt-get; then
        say "there is no apt here; if what follows fails, install your system's packages for: ${missing[*]}"
        return
    fi

    local apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    if (($(id -u) != 0)) && ! has_command sudo; then
        say "there is no sudo here; as root, run: apt-get install ${missing[*]}"
        exit 1
    fi
    say "installing ${missing[*]}"
    "${apt[@]}" update </dev/null >&2 || say "apt-get update failed; trying with the lists that are here"
    if ! "${apt[@]}" install --yes --no-install-recommends --no-remove "${missing[@]}" </dev/null >&2; then
        say "could not install the packages; as root, run: apt-get install ${missing[*]}"
        exit 1
    fi
}

# run_tests FOLDER [CTEST_FLAG...]: runs a build's tests, and leaves their results in FOLDER/results.xml.
# tests/CMakeLists.txt says why there are three jobs for each core.
run_tests() {
    ctest --test-dir "$1" --parallel $((3 * $(job_count))) --output-on-failure --no-tests=error \
        --output-junit results.xml --test-output-size-passed 1000000 "${@:2}"
}

# configure_sanitized FOLDER SANITIZERS [CMAKE_FLAG...]: sets up a build with Clang, which has libFuzzer too.
configure_sanitized() {
    install_missing clang-19:clang++-19 libclang-rt-19-dev llvm-19:llvm-symbolizer-19
    local version=-19
    has_command clang++-19 || version=
    cmake -S "$root" -B "$root/$1" -G Ninja --log-level=NOTICE \
        -DCMAKE_C_COMPILER="clang$version" -DCMAKE_CXX_COMPILER="clang++$version" "-DGHOSTNOTE_SANITIZE=$2" \
        -DCMAKE_BUILD_TYPE=Sanitized -DCMAKE_CXX_FLAGS_SANITIZED='-O1 -gline-tables-only -Wno-pass-failed' "${@:3}"
}

# build_in FOLDER TARGET...
build_in() {
    cmake --build "$1" --parallel "$(job_count)" --target "${@:2}"
}
