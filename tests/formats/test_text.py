import codecs

import pytest

from nextop._errors import InputError
from nextop.formats.values._text import read_text

TEXT = "job,machine\n007,Säge\n"


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        codecs.BOM_UTF8 * 2 + TEXT.encode(),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        TEXT.replace("ä", "a\u0308").encode(),
        f"```csv\n{TEXT}```\n".encode(),
    ],
)
def test_unicode_is_read_however_it_was_saved(save, content):
    assert read_text(save(content)).lstrip("\n") == TEXT


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Säge,Fräse,Größe,Ölbad"),
        ("cp1252", "Perçage,Ébavurage,Contrôle"),
        ("cp1252", "Ofen 200°C,Ø12,5 µm"),
        ("cp1252", "Peça,Inspeção"),
        ("cp1250", "Piła,Giętarka,Wałek"),
        ("cp1250", "Vrtačka,Hřídel,Svářečka,Frézka"),
        ("cp1251", "Токарный,Фреза,ВАЛ"),
        ("cp1253", "Τόρνος,Φρέζα"),
        ("cp1254", "Taşlama,Döküm,Dişli"),
        ("cp932", "旋盤,フライス盤"),
        ("gbk", "车床,铣床,钻床"),
    ],
)
def test_a_code_page_is_recognised_and_named(save, caplog, page, names):
    assert read_text(save(f"machine\n{names}\n".encode(page))) == f"machine\n{names}\n"
    assert f"read as {page}" in caplog.text
    assert "--encoding" in caplog.text


def test_a_toss_up_between_code_pages_is_settled_by_the_option(save):
    path = save("machine\n선반\n".encode("cp949"))
    with pytest.raises(InputError, match=r"line 2 is in cp949 or gbk.*--encoding"):
        read_text(path)
    assert read_text(path, "cp949") == "machine\n선반\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Säge\n".encode() + "Fräse\n".encode("cp1252"), "line 2 is not UTF-8"),
        (b"job,step,machine,duration\nA,1,saw,5\0\0\n", "line 2 has a zero byte"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_damaged_text_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(save(content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: No such file"):
        read_text(tmp_path / "nowhere.csv")
