"""A detector's own classes, and the labels that they stand for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from edgetrack.core.errors import ConfigError
from edgetrack.core.tracks import KINDS, Label

# In the order of a model that was trained on COCO, for files that name no classes.
_COCO = (
    "person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,traffic light,fire hydrant,stop sign,parking meter,"
    "bench,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe,backpack,umbrella,handbag,tie,suitcase,frisbee,"
    "skis,snowboard,sports ball,kite,baseball bat,baseball glove,skateboard,surfboard,tennis racket,bottle,wine glass,"
    "cup,fork,knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,pizza,donut,cake,chair,couch,"
    "potted plant,bed,dining table,toilet,tv,laptop,mouse,remote,keyboard,cell phone,microwave,oven,toaster,sink,"
    "refrigerator,book,clock,vase,scissors,teddy bear,hair drier,toothbrush"
)
COCO = _COCO.split(",")
_WORDS: dict[Label, Sequence[str]] = {
    "person": ["pedestrian"],
    "two_wheeler": ["bicycle", "motorcycle", "motorbike"],
    "car": ["van", "pickup"],
    "heavy": ["bus", "train", "truck", "lorry"],
    "animal": COCO[14:24],
}
_USUAL = {word: label for label in KINDS for word in (label, *_WORDS[label])}


def labels_of(names: Sequence[str], chosen: Mapping[str, Label]) -> list[Label]:
    """For each class. Those that are `unknown` are not looked for."""
    listed = ", ".join(map(repr, names[:12])) + ", …" * (len(names) > 12)
    if strangers := chosen.keys() - set(names):
        raise ConfigError(f"recognition.classes: the model has no class {min(strangers)!r}; it has {listed}")
    labels = [chosen.get(name) or _USUAL.get(name.lower(), "unknown") for name in names]
    if set(labels) == {"unknown"}:
        raise ConfigError(f"recognition.classes must give a label to at least one of the model's classes: {listed}")
    return labels
