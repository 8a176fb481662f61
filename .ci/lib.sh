# Sourced by every script in this folder. It moves to the top of the checkout, and on exit stops
# what `start` started and removes $scratch.
#
#   GRANTD           the binary to check (default: target/release/grantd)
#   XDG_CACHE_HOME   tools are installed under its grantd-ci/
# shellcheck shell=bash

set -euo pipefail

[[ -z ${GRANTD:-} ]] || GRANTD=$(realpath "$GRANTD")
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export GRANTD=${GRANTD:-$PWD/target/release/grantd}
export PYTHONDONTWRITEBYTECODE=1

cache=${XDG_CACHE_HOME:-$HOME/.cache}/grantd-ci
scratch=$(mktemp -d)
mkdir -p "$cache"
declare -A running=()

fail() {
  echo "error: $*" >&2
  exit 1
}

# ---- Tools. Each `need_*` installs on first use, and puts the programs on PATH.

# need_debian PACKAGE...: installs them on the system.
need_debian() {
  local package missing=()
  for package; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || fail "missing packages; run: sudo apt-get install ${missing[*]}"
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 "${missing[@]}" >/dev/null
}

# need_debian_server PACKAGE: only unpacks it, since installing it would start its service.
need_debian_server() {
  cached "debian-$1" unpack_debian "$1"
  PATH=$cache/debian-$1/usr/bin:$cache/debian-$1/usr/sbin:$PATH
}

unpack_debian() {
  ((EUID != 0)) || apt-get update -qq
  apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$1"
  dpkg -x ./*.deb .
  rm ./*.deb
}

# need_conda NAME...: from conda-forge, at the versions in conda.txt.
need_conda() {
  local name package
  for name; do
    package=$(grep "^$name=" .ci/conda.txt)
    cached "${package/=/-}" micromamba create -qy -p ./env --override-channels -c conda-forge "$package"
    PATH=$cache/${package/=/-}/env/bin:$PATH
  done
}

# need_go PACKAGE@VERSION
need_go() {
  cached "${1##*/}" env GOBIN="$cache/${1##*/}" go install "$1"
  PATH=$cache/${1##*/}:$PATH
}

# need_cargo CRATE@VERSION: built without optimisation, which is far quicker.
need_cargo() {
  cached "$1" cargo install --quiet --locked --debug --root . "$1" \
    --config profile.dev.debug=false --config 'profile.dev.package."*".opt-level=0'
  PATH=$cache/$1/bin:$PATH
}

# need_python REQUIREMENTS_FILE...: a virtual environment that holds them.
need_python() {
  local name files
  name=python-$(cat "$@" | sha256sum | cut -c1-12)
  mapfile -t files < <(realpath "$@")
  cached "$name" make_environment "${files[@]}"
  PATH=$cache/$name/bin:$PATH
}

make_environment() {
  python3 -m venv .
  bin/pip install -q --disable-pip-version-check "${@/#/--requirement=}"
}

# cached NAME COMMAND...: runs it in an empty $cache/NAME, unless it has succeeded there before.
cached() {
  local folder=$cache/$1
  shift
  (
    flock 9
    [[ ! -e $folder/.ready ]] || exit 0
    echo "installing ${folder##*/}" >&2
    rm -rf "$folder"
    mkdir "$folder"
    cd "$folder"
    "$@" >&2
    touch .ready
  ) 9>"$folder.lock"
}

# ---- Processes.

# Prints a loopback address with a port that is free.
free_address() {
  python3 -c 'import socket; print("%s:%d" % socket.create_server(("127.0.0.1", 0)).getsockname())'
}

# start NAME COMMAND...: runs it in the background, with its output in $scratch/NAME.log.
start() {
  local name=$1
  shift
  "$@" >"$scratch/$name.log" 2>&1 &
  running[$name]=$!
}

# stop NAME [SIGNAL]
stop() {
  kill "-${2:-TERM}" "${running[$1]}" 2>/dev/null || true
  wait "${running[$1]}" 2>/dev/null || true
  unset "running[$1]"
}

# eventually WHAT COMMAND...: repeats it until it succeeds, for up to two minutes.
eventually() {
  local what=$1 deadline=$((SECONDS + 120))
  shift
  until "$@" >"$scratch/last-try" 2>&1; do
    ((SECONDS < deadline)) || fail "still waiting for $what: $(cat "$scratch/last-try")"
    sleep 0.1
  done
}

# get URL [CURL_OPTION...]
get() {
  curl --fail --silent --show-error --noproxy '*' --max-time 30 "$@"
}

# start_daemon NAME [FLAG...]: `grantd serve` on free ports, which it leaves in $grpc and $metrics.
start_daemon() {
  grpc=$(free_address)
  metrics=$(free_address)
  start_daemon_at "$grpc" "$metrics" "$@"
}

# start_daemon_at GRPC_ADDRESS METRICS_ADDRESS NAME [FLAG...]
start_daemon_at() {
  [[ -x $GRANTD ]] || fail "$GRANTD is missing; run 'cargo build --release', or set GRANTD"
  start "$3" "$GRANTD" serve --listen "$1" --metrics-listen "$2" "${@:4}"
  eventually "$3 to serve metrics" get "http://$2/metrics"
}

# metric NAME: the sum of its series at $metrics.
metric() {
  get "http://$metrics/metrics" |
    awk -v name="$1" '$1 == name || index($1, name "{") == 1 { sum += $NF } END { print sum + 0 }'
}

# expect WHAT ACTUAL EXPECTED
expect() {
  [[ $2 == "$3" ]] || fail "$1: expected '$3', got '$2'"
  echo "ok: $1"
}

# refused WHAT PATTERN COMMAND...: it must fail, with output that matches.
refused() {
  local what=$1 pattern=$2 output
  shift 2
  if output=$("$@" 2>&1); then fail "$what: it succeeded: $output"; fi
  [[ $output =~ $pattern ]] || fail "$what: expected '$pattern' in: $output"
  echo "ok: $what"
}

clean_up() {
  local status=$? name log
  for name in "${!running[@]}"; do
    stop "$name" KILL
  done
  if ((status != 0)); then
    for log in "$scratch"/*.log; do
      [[ ! -s $log ]] || tail --verbose --lines 10 "$log" >&2
    done
  fi
  rm -rf "$scratch"
}
trap clean_up EXIT
