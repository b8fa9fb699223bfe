#!/bin/sh
# Installs, upgrades or removes the edgetrack service on Raspberry Pi OS, JetPack, Debian or Ubuntu.
set -eu
umask 022

PROJECT=$(cd "$(dirname "$0")/.." && pwd)
PREFIX=/opt/edgetrack
CONFIG=/etc/edgetrack/edgetrack.toml
STATE=/var/lib/edgetrack
CACHE=/var/cache/edgetrack
UNIT=/etc/systemd/system/edgetrack.service
COMMAND=/usr/local/bin/edgetrack
PYTHON=${PYTHON:-/usr/bin/python3}

usage() {
    cat <<END
usage: sudo $0 [--source SOURCE] [--mqtt URL]   install, or upgrade to this checkout
       sudo $0 --uninstall                      remove it, but keep its config and state
       sudo $0 --purge                          remove those and its user too
--source and --mqtt go into the first config. An existing config is never changed.
END
}

say() { printf 'edgetrack: %s\n' "$*" >&2; }
fail() { say "$*"; exit 1; }
has_systemd() { [ -d /run/systemd/system ]; }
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
    usermod --append --groups video edgetrack
    install -d -o edgetrack -g edgetrack -m 750 "${CONFIG%/*}" "$STATE" "$CACHE"
}

board_camera() {
    if [ -e /etc/nv_tegra_release ]; then
        echo jetson
    elif command -v rpicam-vid >/dev/null; then
        echo picamera
    else
        echo /dev/video0
    fi
}

write_first_config() {
    as_service "$release/bin/python" -c '
import os, sys, tomlkit
from edgetrack.config.loading import Loader
from edgetrack.errors import ConfigError
path, source, url = sys.argv[1:]
config = tomlkit.parse(sys.stdin.read())
config["cameras"]["front"]["source"] = source
config["mqtt"]["url"] = url or config["mqtt"]["url"]
try:
    Loader().load(tomlkit.dumps(config))
except ConfigError as error:
    sys.exit(f"edgetrack: {error}")
os.umask(0o027)
with open(path, "x") as file:
    tomlkit.dump(config, file)
' "$CONFIG" "${source:-$(board_camera)}" "$mqtt" <"$PROJECT/deploy/edgetrack.toml"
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
    "$release/bin/pip" install --quiet --disable-pip-version-check --no-cache-dir --prefer-binary "$PROJECT"

    if [ ! -e "$CONFIG" ]; then
        write_first_config
    elif [ -n "$source$mqtt" ]; then
        say "$CONFIG exists and is kept; --source and --mqtt are ignored"
    fi
    as_service "$release/bin/edgetrack" check --config "$CONFIG" || fail "mend the config, then run this again"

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

start_service() {
    if command -v systemctl >/dev/null; then
        systemctl enable --quiet edgetrack
    fi
    if has_systemd; then
        systemctl daemon-reload
        systemctl restart edgetrack || fail "it did not start; see journalctl -u edgetrack"
        say "running. Its config is $CONFIG, and its log is journalctl -u edgetrack"
    else
        say "installed, but not started, since systemd is not running. Its config is $CONFIG"
    fi
}

uninstall() {
    if has_systemd && [ -e "$UNIT" ]; then
        systemctl stop edgetrack
    fi
    rm -rf "$UNIT" /etc/systemd/system/multi-user.target.wants/edgetrack.service "$COMMAND" "$PREFIX" "$CACHE"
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

action=install source='' mqtt=''
while [ $# -gt 0 ]; do
    case $1 in
    --source) source=${2:?needs a value} && shift ;;
    --mqtt) mqtt=${2:?needs a value} && shift ;;
    --uninstall | --purge) action=${1#--} ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
    esac
    shift
done

check_system
case $action in
install) install_service ;;
uninstall) uninstall; say "removed; $CONFIG and $STATE are kept" ;;
purge) purge; say "removed, with its config, state and user" ;;
esac
