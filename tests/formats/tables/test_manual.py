"""The samples of the page about tables."""

import re
import shlex
import shutil
import tomllib

from nextop.formats._saved_options import SavedOptions
from nextop.formats._tidy import convert
from nextop.formats.tables.grid._headers import parse_header
from nextop.shop._model import Changeover
from tests.formats.test_docs import blocks, page


def test_the_listed_column_names_are_known():
    rows = re.findall(r"^\| `([a-z_]+)` \| ([^|]*) \|[^|]*\|$", page("tables.md"), re.MULTILINE)
    assert len(rows) > 30
    for field, names in rows:
        for name in names.split(","):
            assert field in parse_header(name).ranks, name


def test_inspect_prints_what_the_page_shows(nextop, examples, tmp_path):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    command, _, shown = blocks("tables.md", "console")[0].partition("\n")
    output = nextop(*shlex.split(command)[2:])[1]
    assert re.fullmatch(".*".join(map(re.escape, shown.split("...\n"))), output, re.DOTALL)


def test_the_sample_matrix_and_options_are_read(read, save):
    matrix = save(blocks("tables.md", "csv")[0], "matrix.csv")
    scenario = read("Job,Machine,Time,Family\nA,saw,5,steel", changeovers=matrix)
    assert scenario.changeovers[0] == Changeover(2400, "steel", "brass")
    saved = convert(tomllib.loads(blocks("tables.md", "toml")[0])["tables"], SavedOptions)
    assert saved.date_order == "dmy"
