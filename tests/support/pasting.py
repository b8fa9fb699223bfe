"""Does what the page tells a user to do to a config that it cannot write."""

import re

from edgetrack.web.editing import toml_edit


def followed(text, steps):
    for step in steps:
        if gone := re.fullmatch(r"Delete what the file has for (.*)\.", step["words"]):
            text = toml_edit.edited(text, [(tuple(key.split(".")), None) for key in gone[1].split(", ")])
        elif under := re.match(r"Put this directly under \[(.*)\]", step["words"]):
            header = r"(?m)^\[ *" + under[1].replace(".", r' *\. *"?') + r'"? *\].*\n?'
            text, found = re.subn(header, lambda line, step=step: f"{line[0].rstrip()}\n{step['toml']}", text)
            assert found == 1, f"there is no such header in:\n{text}"
        else:
            assert step["words"] == "Add this at the end of the file:"
            text += step["toml"]
    return text
