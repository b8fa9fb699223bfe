"""Shows that no event is lost, and that the report, the totals and the `counts` events agree, through random faults.

180 faults take about ten minutes. Before them, the conversion of an older state folder is killed at random moments.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.support.chaos.migration import kill_conversions
from tests.support.chaos.rig import run_chaos

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=180)
parser.add_argument("--seed", type=int, default=1)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as folder:
    inside, wrong = kill_conversions(Path(folder), 20, arguments.seed)
    print(f"20 conversions killed, {inside} of them before the end; {wrong} lost or changed anything", flush=True)
    outcome = run_chaos(Path(folder), arguments.faults, arguments.seed)
print("faults:", dict(outcome.faults))
print(f"made: {len(outcome.made)}", dict(Counter(event["type"] for event in outcome.made)))
print("ended by the next run:", sum(event.get("reason") == "crash" for event in outcome.made))
print("at the broker:", outcome.at_broker)
print("at the subscriber:", outcome.at_subscriber)
print(
    f"the line's total: {outcome.total}, of {outcome.total_allowed[-1]} crossings; at least {outcome.total_allowed[0]}"
)
print(f"the report: {outcome.reported}; counts events: {outcome.counted}; minutes that differ: {outcome.disagreeing}")
print(f"{outcome.clips} clips; broken or unfinished files: {outcome.broken_files}")
sys.exit(bool(wrong) or not outcome.holds)
