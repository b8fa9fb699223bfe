import logging
from itertools import islice

import pytest

from edgetrack.daemon.outage import OutageLog
from edgetrack.daemon.reader import retry_delays

WEEK_S = 7 * 86_400


def test_retries_back_off_and_never_end():
    assert list(islice(retry_delays(), 7)) == [0.5, 1, 2, 4, 8, 10, 10]


@pytest.mark.parametrize(("trouble", "most_per_hour"), [("dead", 1), ("changing", 4), ("flapping", 4)])
def test_a_week_of_trouble_logs_a_few_lines_an_hour(caplog, trouble, most_per_hour):
    caplog.set_level(logging.INFO)
    log = OutageLog("shed")
    for now in range(0, WEEK_S, 10):
        log.offline(f"error {now}" if trouble == "changing" else "refused", now)
        if trouble == "flapping":
            log.online((640, 480), now + 1)
    assert 7 * 24 <= len(caplog.records) <= 7 * 24 * most_per_hour + 12
    assert caplog.messages[0].startswith("camera shed is offline")
