#!/bin/sh
# Installs, upgrades or removes the edgetrack service on Raspberry Pi OS, JetPack, Debian or Ubuntu.
set -eu
umask 022

PROJECT=$(cd "$(dirname "$0")/.." && pwd)
ROOT=${INSTALL_ROOT:-} # for trying this script on a made-up system
PREFIX=$ROOT/opt/edgetrack
CONFIG=$ROOT/etc/edgetrack/edgetrack.toml
STATE=$ROOT/var/lib/edgetrack
CACHE=$ROOT/var/cache/edgetrack
UNIT=$ROOT/etc/systemd/system/edgetrack.service
COMMAND=$ROOT/usr/local/bin/edgetrack
PYTHON=${PYTHON:-/usr/bin/python3}

usage() {
    cat <<END
usage: sudo $0 [OPTION]...   install, or upgrade to this checkout
       sudo $0 --uninstall   remove it, but keep its config and state
       sudo $0 --purge       remove those and its user too
The options go into the first config. An existing config is never changed.
  --lan               put the page on the local network, with its tokens, and leave the camera for it to set up
  --recipe NAME       start from deploy/NAME.toml: home, shop-door or street
  --source SOURCE     the camera; by default one that is plugged in, or else none yet
  --mqtt URL          the broker
  --model             download the 4 MB detector, a second opinion on what each object is
  --web [HOST:]PORT   the web page; by default 8080, on loopback. 0.0.0.0:8080 puts it on the network, with a token
END
}

say() { printf 'edgetrack: %s\n' "$*" >&2; }
fail() { say "$*"; exit 1; }
has_systemd() { [ -d "$ROOT"/run/systemd/system ]; }
as_service() { (cd / && runuser -u edgetrack -- env NUMBA_CACHE_DIR="$CACHE" "$@"); }

check_system() {
    # Not uname: 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    [ "$(getconf LONG_BIT)" = 64 ] || fail "this is a 32-bit system, and numba needs a 64-bit one"
    [ "$(id -u)" = 0 ] || fail "run this as root, with sudo"
}

apt_install() { command -v apt-get >/dev/null && apt-get update -qq && apt-get install -y -qq "$@"; }

prepare_tools() {
    "$PYTHON" -c 'import ensurepip' 2>/dev/null || apt_install python3-venv ||
        fail "$PYTHON with its venv module is needed"
    command -v cc >/dev/null || apt_install gcc libc6-dev ||
        say "without a C compiler it works too, but takes more memory and starts more slowly"
    "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
        fail "Python 3.10 or later is needed; name one with PYTHON=/path/to/python3"
}

create_user() {
    id edgetrack >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir "$STATE" --no-create-home --shell /usr/sbin/nologin edgetrack
    # JetPack 6 gives its GPU's device to render. The unit cannot name that group, since it would not start without it.
    for group in video render; do
        if getent group "$group" >/dev/null; then
            usermod --append --groups "$group" edgetrack
        fi
    done
    install -d -o edgetrack -g edgetrack -m 750 "${CONFIG%/*}" "$STATE" "$CACHE"
}

wants_model() {
    [ -z "$model" ] || return 0
    [ ! -e "$CONFIG" ] || return 1
    if grep -q '^\[recognition\]' "$template"; then return 0; fi
    [ -t 0 ] || return 1
    printf 'edgetrack: download the 4 MB detector, a second opinion on what each object is? [y/N] ' >&2
    read -r answer && case $answer in [Yy]*) ;; *) return 1 ;; esac
}

configure() {
    model_file=''
    if wants_model; then
        model_file=$(as_service "$release/bin/edgetrack" model "$STATE/models") ||
            fail "the detector could not be fetched; run this again once it can, or without what asks for it"
    fi
    if [ -e "$CONFIG" ]; then
        [ -z "$recipe$source$mqtt$web$lan" ] || say "$CONFIG exists and is kept; the options are ignored"
        [ -z "$model_file" ] || say "to use the detector, set model = \"$model_file\" under [recognition] in $CONFIG"
    fi
    install -m 644 "$PROJECT/deploy/configure.py" "$release" # the service's user may not read the checkout
    page=$(as_service "$release/bin/python" "$release/configure.py" "$CONFIG" --source="$source" --mqtt="$mqtt" \
        --web="$web" --model="$model_file" --lan="$lan" --recipe="$recipe" --root="$ROOT/" \
        --user="${SUDO_USER:-root}" <"$template") &&
        as_service "$release/bin/edgetrack" check --config "$CONFIG"
}

# The new release is built and tried beside the old one, which runs on until the last step.
install_service() {
    prepare_tools
    create_user
    install -d "$PREFIX"
    release=$(mktemp -d "$PREFIX/release-XXXXXX")
    trap 'rm -rf "$release"' EXIT
    trap 'exit 1' INT TERM HUP
    chmod 755 "$release"
    say "installing the packages"
    "$PYTHON" -m venv "$release"
    "$release/bin/pip" install --quiet --disable-pip-version-check --no-cache-dir --prefer-binary "${PROJECT}[alerts]"

    configure || fail "mend the config or the options, then run this again"

    say "compiling the kernels; a small board takes some minutes"
    as_service find "$CACHE" -mindepth 1 -delete
    as_service "$release/bin/python" -c 'import edgetrack; edgetrack.Pipeline()'

    sync # a power cut must not leave the link pointing at half a release
    ln -sfn "$release" "$PREFIX/next"
    mv -T "$PREFIX/next" "$PREFIX/current"
    trap - EXIT
    ln -sfn "$PREFIX/current/bin/edgetrack" "$COMMAND"
    install -D -m 644 "$PROJECT/systemd/edgetrack.service" "$UNIT"
    start_service
    find "$PREFIX" -maxdepth 1 -name 'release-*' ! -path "$release" -exec rm -rf {} +
}

try_cameras() {
    say "trying the cameras and the broker"
    answers=$(as_service "$release/bin/edgetrack" check --config "$CONFIG" --probe | grep -E '^(ok|FAILED) ') || true
    printf '%s\n' "$answers" >&2
    case $answers in
    *'FAILED  camera'*) echo "no frames came from a camera, which it keeps trying" ;;
    *'ok      camera'*) echo "frames came from every camera" ;;
    *) echo "no camera runs yet; add one on the page" ;;
    esac
}

start_service() {
    if command -v systemctl >/dev/null; then
        systemctl enable --quiet edgetrack
    fi
    if has_systemd; then
        systemctl daemon-reload
        trap 'systemctl start edgetrack' EXIT
        systemctl stop edgetrack # a camera has one user at a time
        frames=$(try_cameras)
        trap - EXIT
        systemctl restart edgetrack || fail "it did not start; see journalctl -u edgetrack"
        say "started; $frames. Its config is $CONFIG, and its log is journalctl -u edgetrack"
    else
        frames=$(try_cameras)
        say "installed, but not started, since systemd is not running; $frames. Its config is $CONFIG"
    fi
    say "$page"
}

uninstall() {
    if has_systemd && [ -e "$UNIT" ]; then
        systemctl stop edgetrack
    fi
    rm -rf "$UNIT" "$ROOT"/etc/systemd/system/multi-user.target.wants/edgetrack.service "$COMMAND" "$PREFIX" "$CACHE"
    if has_systemd; then
        systemctl daemon-reload
    fi
}

purge() {
    uninstall
    rm -rf "${CONFIG%/*}" "$STATE" "$UNIT.d"
    if id edgetrack >/dev/null 2>&1; then
        userdel edgetrack
    fi
}

action=install recipe='' source='' mqtt='' model='' web='' lan=''
while [ $# -gt 0 ]; do
    case $1 in
    --source) source=${2:?needs a value} && shift ;;
    --mqtt) mqtt=${2:?needs a value} && shift ;;
    --recipe) recipe=${2:?needs a value} && shift ;;
    --web) web=${2:?needs a value} && shift ;;
    --model) model=yes ;;
    --lan) lan=yes ;;
    --uninstall | --purge) action=${1#--} ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
    esac
    shift
done

template=$PROJECT/deploy/${recipe:-edgetrack}.toml
check_system
[ -f "$template" ] || fail "--recipe is home, shop-door or street"
case $action in
install) install_service ;;
uninstall) uninstall; say "removed; $CONFIG and $STATE are kept" ;;
purge) purge; say "removed, with its config, state and user" ;;
esac
