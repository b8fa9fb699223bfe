"""How long a frame takes to become an event at a subscriber."""

import json
import time

from tests.support.running import Running


def event_delays(folder, broker, camera_keys, count):
    """Seconds from the moment that a frame is decoded, for `count` events of a recording played in real time."""
    delays, decoded_at = [], {}

    class Timed(list):
        def append(self, message):
            now, event = time.monotonic(), json.loads(message.payload)
            if "track" in event and event["t"] in decoded_at:
                delays.append(now - decoded_at[event["t"]])

    subscriber = broker.subscribe("edgetrack/+/+/events/#")
    subscriber.messages = Timed()
    text = f'mqtt.url = "{broker.url}"\n[cameras.a]\nrealtime = true\nloop = true\n{camera_keys}'
    with Running(folder, text) as running:
        running.wait_until(lambda: running.daemon.broker.connected)
        timeline = running.daemon.cameras["a"]._timeline
        place = timeline.place

        def place_and_note(captured):
            frame = place(captured)
            decoded_at[round(frame.t, 3)] = captured.arrived
            return frame

        timeline.place = place_and_note
        running.wait_until(lambda: len(delays) >= count)
        return delays[:count]
