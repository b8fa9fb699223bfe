"""Small ONNX files in each detector's layout. They answer with fixed objects, as sure as the picture is red."""

import numpy as np
from onnx import helper, numpy_helper

from edgetrack.recognition.classes import COCO

WIDTH, HEIGHT = 128, 96
LAYOUTS = ("YOLOX", "YOLOX decoded", "YOLOv5", "YOLOv8", "suppressed", "FastestDet")
CELLS = np.array(
    [(x, y, step) for step in (8, 16, 32) for y in range(HEIGHT // step) for x in range(WIDTH // step)], float
)


def _answer(layout, objects, classes):
    """The output without scores, and the scores. An object is four edges in pixels, and a class."""
    if layout == "FastestDet":
        rest, scores = np.zeros((2, 5 + classes, HEIGHT // 16, WIDTH // 16))
    else:
        count = {"YOLOv5": 3 * len(CELLS), "suppressed": 300}.get(layout, len(CELLS))
        rest, scores = np.zeros((2, count, {"YOLOv8": 4 + classes, "suppressed": 6}.get(layout, 5 + classes)))
        rest[: len(CELLS), :2] = CELLS[:, :2] * CELLS[:, 2:] * (layout not in ("YOLOX", "suppressed"))
    for number, (*box, kind) in enumerate(objects):
        center, size, row = (np.add(box[:2], box[2:]) / 2), np.subtract(box[2:], box[:2]), 200 + number
        if layout == "FastestDet":
            (x, y), offset = (center // 16).astype(int), np.arctanh(center % 16 / 16)
            rest[1:5, y, x] = *offset, *np.log(size / ((WIDTH, HEIGHT) - size))
            rest[5 + kind, y, x] = scores[0, y, x] = 1
        elif layout == "suppressed":
            rest[row], scores[row, 4] = (*box, 0, kind), 1
        elif layout == "YOLOv8":
            rest[row, :4], scores[row, 4 + kind] = (*center, *size), 1
        else:
            raw = *(center / CELLS[row, 2] - CELLS[row, :2]), *np.log(size / CELLS[row, 2])
            rest[row, :4] = raw if layout == "YOLOX" else (*center, *size)
            rest[row, 5 + kind] = scores[row, 4] = 1
    return (rest.T, scores.T) if layout == "YOLOv8" else (rest, scores)


def model_bytes(layout, objects=(), names=None, half=False, free=False, **facts):
    """Each expects its makers' order of channels and range of values. `free` leaves the input's size open."""
    is_ultralytics, dtype = layout in ("YOLOv5", "YOLOv8", "suppressed"), np.float16 if half else np.float32
    rest, scores = _answer(layout, objects, len(names or COCO))
    red = np.eye(3)[0 if is_ultralytics else 2].reshape(1, 3, 1, 1) / (255 if "YOLOX" in layout else 1)
    arrays = {"rest": rest[None], "scores": scores[None], "red": red}
    nodes = [
        helper.make_node("Slice", ["images", "from", "to", "axes"], ["corner"]),
        helper.make_node("Mul", ["corner", "red"], ["weighed"]),
        helper.make_node("ReduceSum", ["weighed"], ["redness"], keepdims=0),
        helper.make_node("Mul", ["redness", "scores"], ["scored"]),
        helper.make_node("Add", ["scored", "rest"], ["output"]),
    ]
    weights = [numpy_helper.from_array(array.astype(dtype), name) for name, array in arrays.items()]
    weights += [
        numpy_helper.from_array(np.array(v), n) for n, v in {"from": [0, 0], "to": [1, 1], "axes": [2, 3]}.items()
    ]
    kind = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
    given = helper.make_tensor_value_info("images", kind, ["batch", 3, "h", "w"] if free else [1, 3, HEIGHT, WIDTH])
    graph = helper.make_graph(
        nodes, "model", [given], [helper.make_tensor_value_info("output", kind, (1, *rest.shape))], weights
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    if is_ultralytics:
        facts = {"names": dict(enumerate(names or COCO)), "imgsz": [HEIGHT, WIDTH]} | facts
    helper.set_model_props(model, {key: str(value) for key, value in facts.items()})
    return model.SerializeToString()
