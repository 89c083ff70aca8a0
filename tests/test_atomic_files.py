import os
from pathlib import Path

from nextop._files import write_atomically


def test_the_content_is_synced_before_the_rename_and_each_new_name_after_it(tmp_path, monkeypatch):
    path, synced, fsync = tmp_path / "new" / "index.json", [], os.fsync

    def watch(handle):
        synced.append((Path(f"/proc/self/fd/{handle}").readlink(), path.exists()))
        fsync(handle)

    monkeypatch.setattr(os, "fsync", watch)
    write_atomically(path, b"content")
    above, (draft, was_in_place), folder = synced
    assert (above, folder) == ((tmp_path, False), (path.parent, True))
    assert (draft.parent, was_in_place) == (path.parent, False)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"content"]
