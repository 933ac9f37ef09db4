"""The model-labelled corpus."""

import json
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "corpus"


def load(name):
    text = (FOLDER / name).read_text(encoding="utf-8")
    return [json.loads(line) for line in text.splitlines()]
