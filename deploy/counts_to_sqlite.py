#!/usr/bin/env python3
"""Keeps edgetrack's `counts` events in SQLite. It needs only paho-mqtt 2.

    python counts_to_sqlite.py --host broker.local counts.db
    sqlite3 counts.db 'SELECT * FROM hourly'

Its session persists, so the broker holds events while it is down, and it acknowledges an event only once that is
committed. Rows are keyed by the event's id, so a repeat changes nothing. A password is read from MQTT_PASSWORD.
"""

from __future__ import annotations

import argparse
import json
import logging
import os
import sqlite3
import sys
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

TOPIC = "edgetrack/+/+/events/counts"
FORMAT_VERSION = 1
SCHEMA = f"""
CREATE TABLE IF NOT EXISTS counts (
    event_id TEXT NOT NULL, device TEXT NOT NULL, camera TEXT NOT NULL,
    period_start TEXT NOT NULL, period_s REAL NOT NULL, observed_s REAL NOT NULL, time_synced INTEGER NOT NULL,
    line TEXT NOT NULL, direction TEXT NOT NULL, count INTEGER NOT NULL, mean_speed_kmh REAL, p85_speed_kmh REAL,
    PRIMARY KEY (event_id, line, direction)
);
-- A restart splits a period into several events, so always sum.
CREATE VIEW IF NOT EXISTS hourly AS
SELECT device, camera, line, direction, substr(period_start, 1, 13) || ':00Z' AS hour,
       sum(count) AS count, sum(observed_s) AS observed_s
FROM counts GROUP BY device, camera, line, direction, hour;
PRAGMA user_version = {FORMAT_VERSION};
"""
UPSERT = """
INSERT OR REPLACE INTO counts VALUES (:id, :device, :camera, :period_start, :period_s, :observed_s, :time_synced,
                                      :line, :direction, :count, :mean_speed_kmh, :p85_speed_kmh)
"""
OPTIONAL = {"time_synced": True, "mean_speed_kmh": None, "p85_speed_kmh": None}

log = logging.getLogger("counts_to_sqlite")


def store(db: sqlite3.Connection, payload: bytes) -> None:
    """A message that is not a `counts` event is passed over; a failure of the database is raised."""
    try:
        event = json.loads(payload)
        with db:
            db.executemany(UPSERT, [OPTIONAL | event | row for row in event["counts"]])
    except sqlite3.OperationalError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError, sqlite3.Error) as error:
        log.warning("passed over a message that is not a counts event (%s)", error)


def on_connect(client: mqtt.Client, _db: Any, _flags: Any, reason: Any, _properties: Any) -> None:
    if reason.is_failure:
        log.warning("the broker refused the connection: %s", reason)
    else:
        client.subscribe(TOPIC, qos=1)


def on_subscribe(_client: mqtt.Client, _db: Any, _mid: int, reasons: Any, _properties: Any) -> None:
    log.info("%s %s", "may not subscribe to" if reasons[0].is_failure else "subscribed to", TOPIC)


def on_message(client: mqtt.Client, db: sqlite3.Connection, message: mqtt.MQTTMessage) -> None:
    if message.payload:  # `edgetrack check --probe` sends empty ones
        store(db, bytes(message.payload))
    client.ack(message.mid, message.qos)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("database")
    parser.add_argument("--host", default="localhost")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--username")
    parser.add_argument("--tls", action="store_true", help="trust the system's certificates, or SSL_CERT_FILE")
    parser.add_argument("--client-id", default="edgetrack-counts", help="names the session; one for each database")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    db = sqlite3.connect(arguments.database, timeout=60)
    if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
        sys.exit(f"{arguments.database} has a newer format than this script knows")
    db.executescript(SCHEMA)
    client = mqtt.Client(CallbackAPIVersion.VERSION2, arguments.client_id, False, userdata=db, manual_ack=True)
    if arguments.username:
        client.username_pw_set(arguments.username, os.environ.get("MQTT_PASSWORD"))
    if arguments.tls:
        client.tls_set()
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    client.on_connect_fail = lambda *_: log.warning("cannot connect to %s:%d", arguments.host, arguments.port)
    client.connect_async(arguments.host, arguments.port)
    client.loop_forever(retry_first_connection=True)


if __name__ == "__main__":
    try:
        main()
    except sqlite3.Error as failure:
        sys.exit(f"the database failed: {failure}; the broker keeps what was not stored")
    except KeyboardInterrupt:
        pass
