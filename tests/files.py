"""Fixtures that write input files, read them and run commands on them."""

import re
import sys
from pathlib import Path

import openpyxl
import pytest

from nextop._cli import main
from nextop._errors import InputError
from nextop.formats import ReadOptions, read_scenario


@pytest.fixture
def examples():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, or a workbook given as rows by sheet title."""

    def save(content, name=None):
        path = tmp_path / (name or ("shop.xlsx" if isinstance(content, dict) else "shop.csv"))
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, name=None, **options):
        return read_scenario(save(content, name), ReadOptions(**options))

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """Return the message with which a file is refused, which must name a file.

    Each option that it recommends must settle that file, or lead to another question that is.
    """

    def follow(message, content, name, options, asked=()):
        assert message not in asked
        for advice in advised(message):
            try:
                read(content, name, **(further := with_advice(options, *advice)))
            except InputError as error:
                assert advised(str(error)), error
                follow(str(error), content, name, further, (*asked, message))

    def refusal(content, name=None, **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert str(caught.value).startswith(str(tmp_path))
        follow(str(caught.value), content, name, options)
        return str(caught.value)

    return refusal


def advised(message):
    """Return each flag in a message with its value, but for those that have a blank to fill."""
    found = re.findall(r'(?<!: )--([a-z-]+) ("[^"]*"|[\w=/:+]+)', message)
    pairs = ((flag, value.strip('"')) for flag, value in found)
    return [(f, v) for f, v in pairs if not re.search("HEADER|FILE|^(or|if|to|and|reads)$", v)]


def with_advice(options, flag, value):
    name = "columns" if flag == "map" else flag.replace("-", "_")
    is_list = name in ("columns", "status", "priority")
    return options | {name: [*options.get(name, ()), value] if is_list else value}


@pytest.fixture
def nextop(monkeypatch, capsys, tmp_path):
    """Run a command in the test's folder. Return its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def nextop(*words):
        monkeypatch.setattr(sys, "argv", ["nextop", *map(str, words)])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, "".join(capsys.readouterr())

    return nextop
