"""Write the table of keys in docs/instrument.md anew, from the keys' declarations."""

import re
from pathlib import Path

from massgui.files.instrument.reading import default_instrument
from massgui.models.declaration import ANY_COUNT, Key
from massgui.models.keys import KEYS, value_text

PAGE = Path(__file__).parents[1] / "docs" / "instrument.md"
_HEADER = "| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n"
_AMOUNTS = {0: "", 4: "four numbers ", ANY_COUNT: "numbers "}


def key_table() -> str:
    defaults = vars(default_instrument())
    lines = [
        f"| `{key.path}` | {value_text(defaults[setting])} | {_allowed(key)} | {key.help} |\n"
        for setting, key in KEYS.items()
    ]
    return _HEADER + "".join(lines)


def _allowed(key: Key) -> str:
    return _AMOUNTS[key.count] + (key.range_text or "text")


if __name__ == "__main__":
    old_table = re.escape(_HEADER) + r"(\|.*\n)*"
    PAGE.write_text(re.sub(old_table, lambda _: key_table(), PAGE.read_text("utf-8")), "utf-8")
