import numpy as np
import pytest

from edgetrack.native.records import Table
from edgetrack.tracking.context import Context
from edgetrack.tracking.following import step_forward
from edgetrack.tracking.measurements import Measurement
from edgetrack.tracking.target import Target


def table_of(*areas):
    table = Table(Measurement, 4)
    for area in areas:
        table.append(Measurement(area=area))
    return table


def test_a_kernel_reads_and_writes_the_fields_that_python_does():
    context, targets = Table(Context, 1), Table(Target, 4)
    context.append(Context(dt=0.5, width=100, height=100))
    targets.append(Target(x=50, y=40, w=10, h=10, vx=8, vy=-2))
    step_forward(context.rows, targets.rows)
    assert [(one.x, one.y, one.scale) for one in targets] == [(54, 39, 10)]


@pytest.mark.parametrize("other", [Table(Measurement, 4).room, np.zeros(4)])
def test_a_table_of_another_kind_is_refused(other):
    with pytest.raises(TypeError):
        step_forward(Table(Context, 1).room, other)


def test_rows_that_are_kept_close_up_in_their_order():
    table = table_of(1, 2, 3, 4)
    table.keep([row for row in table if row.area % 2 == 0])
    assert [row.area for row in table] == [2, 4] == table.rows["area"].tolist()
