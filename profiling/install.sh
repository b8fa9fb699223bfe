#!/bin/sh
# Tries deploy/install.sh and the unit for real, under systemd, in a throwaway Debian system with no network.
#
#   sudo profiling/install.sh FOLDER
#
# Needs debootstrap and systemd-nspawn, and a python3 of the same version as Debian 12's (3.11), to fetch the wheels.
# FOLDER gets the system and the wheels, and is reused if it has them.
set -eu

outside() {
    folder=$(realpath "$1") project=$(realpath "$(dirname "$0")/..")
    packages=systemd,systemd-sysv,dbus,procps,python3,python3-venv,gcc,libc6-dev,mosquitto,mosquitto-clients,curl
    [ -d "$folder/root" ] || debootstrap --variant=minbase --include=$packages bookworm "$folder/root"
    [ -d "$folder/wheels" ] || python3 -m pip wheel --quiet --wheel-dir "$folder/wheels" "${project}[alerts]" hatchling
    echo "127.0.0.1 localhost" >"$folder/root/etc/hosts"
    rm -f "$folder/root/passed"
    systemd-nspawn --quiet --boot --register=no --keep-unit --private-network --console=read-only \
        --link-journal=no --directory "$folder/root" --bind-ro "$project:/src" --bind-ro "$folder/wheels:/wheels" \
        -- systemd.run=/src/profiling/install.sh systemd.show_status=false
    [ -e "$folder/root/passed" ]
}

step() { echo "== $*"; }
main_pid() { systemctl show --value --property MainPID edgetrack; }
web() { curl --fail --silent --show-error --header 'Content-Type: application/json' "$@"; }
eventually() {
    for _ in $(seq 240); do
        if "$@"; then return; fi
        sleep 0.5
    done
    return 1
}
restarted() { [ "$(main_pid)" != "$1" ] && systemctl is-active --quiet edgetrack; }
is_online() { mosquitto_sub -C 1 -W 30 -t 'edgetrack/+/status' | grep -qx online; }
has_crossing() { mosquitto_sub -C 1 -W 120 -t 'edgetrack/+/front/events/line_crossed' | grep -q "\"line\":\"$1\""; }
crossings() {
    mosquitto_sub -C 1 -W 30 -t 'edgetrack/+/front/state' |
        python3 -c 'import json, sys; print(sum(json.load(sys.stdin)["lines"]["door"].values()))'
}

inside() {
    trap 'journalctl --no-pager --output cat --unit edgetrack --boot' EXIT
    export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
    config=/etc/edgetrack/edgetrack.toml shape=http://127.0.0.1:8080/api/cameras/front/shape
    /src/deploy/install.sh --purge
    systemctl start mosquitto

    step "a first install starts, with no camera there"
    /src/deploy/install.sh
    systemctl is-enabled edgetrack

    step "a reload takes a broker, a camera and an alert, which is sent from inside the sandbox"
    first=$(main_pid)
    python3 -m http.server --bind 127.0.0.1 8099 2>/tmp/alerts.log &
    cat >>$config <<END
[mqtt]
url = "mqtt://127.0.0.1"
[alerts.phone]
url = "json://127.0.0.1:8099"
events = ["line_crossed"]
[cameras.front]
source = "synthetic"
realtime = true
loop = true
[cameras.front.lines.gate]
points = [[0.5, 0.95], [0.5, 0.05]]
END
    systemctl reload edgetrack
    eventually is_online
    has_crossing gate
    eventually grep -q POST /tmp/alerts.log
    [ "$(main_pid)" = "$first" ]

    step "the web page saves the config from inside the sandbox"
    systemctl restart edgetrack
    line='"value": {"points": [[0.5, 0.95], [0.5, 0.05]]}'
    web --request PUT --output /dev/null $shape \
        --data "{\"key\": \"lines\", \"before\": {\"name\": \"gate\", $line}, \"after\": {\"name\": \"door\", $line}}"
    grep 'lines.door' $config
    has_crossing door

    step "the watchdog replaces a frozen daemon"
    frozen=$(main_pid)
    kill -STOP "$frozen"
    eventually restarted "$frozen"

    step "a second run upgrades, and keeps the config and the totals"
    cp $config /tmp/before.toml
    has_crossing door
    counted=$(crossings) old=$(readlink /opt/edgetrack/current)
    /src/deploy/install.sh
    cmp $config /tmp/before.toml
    [ "$(crossings)" -ge "$counted" ]
    [ "$counted" -gt 0 ]
    [ ! -e "$old" ]

    step "an upgrade that fails leaves the old release running"
    running=$(main_pid)
    if PIP_FIND_LINKS=/nowhere /src/deploy/install.sh 2>/dev/null; then exit 1; fi
    [ "$(main_pid)" = "$running" ]
    edgetrack --version
    [ "$(find /opt/edgetrack -maxdepth 1 -name 'release-*' | wc -l)" = 1 ]

    step "a backup takes the totals to a new install"
    counted=$(crossings)
    edgetrack backup /tmp/backup.tar.gz
    /src/deploy/install.sh --purge
    /src/deploy/install.sh
    systemctl stop edgetrack
    edgetrack restore /tmp/backup.tar.gz --replace
    systemctl start edgetrack
    has_crossing door
    [ "$(crossings)" -ge "$counted" ]
    if journalctl --unit edgetrack --boot | grep -i 'denied\|damaged'; then exit 1; fi

    step "a bad config is not restarted"
    echo 'nonsense = 1' >>$config
    if systemctl restart edgetrack; then exit 1; fi
    sleep 5
    systemctl is-failed edgetrack

    step "uninstalling keeps config and state; purging leaves nothing"
    /src/deploy/install.sh --uninstall
    [ -e $config ]
    [ -n "$(ls /var/lib/edgetrack)" ]
    /src/deploy/install.sh --purge
    if id edgetrack || find /etc /opt /usr/local /var/lib /var/cache -name 'edgetrack*' | grep .; then exit 1; fi
    touch /passed
    step "all passed"
}

if [ $# = 1 ]; then
    outside "$1"
elif [ "$(cat /run/systemd/container 2>/dev/null)" = systemd-nspawn ] && [ -d /wheels ]; then
    inside
else
    echo "usage: sudo $0 FOLDER" >&2
    exit 2
fi
