import json
from pathlib import Path

from nextop.protocol._asyncapi import document

PUBLISHED = Path(__file__).parents[2] / "docs" / "asyncapi.json"


def test_the_published_file_is_what_the_types_generate():
    assert json.loads(PUBLISHED.read_text()) == json.loads(json.dumps(document())), (
        "run: python -m nextop.protocol._asyncapi > docs/asyncapi.json"
    )
