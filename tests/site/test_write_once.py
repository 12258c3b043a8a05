import errno
import os

import pytest

from gearcert.common.errors import SiteError
from gearcert.common.files import write_once


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_an_issued_file_may_be_written_again_but_never_changed(tmp_path, monkeypatch, has_hard_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse)
    path = tmp_path / "certificates" / "2026-000001_G-1_SN-1.pdf"
    write_once(path, b"original")
    inode = path.stat().st_ino
    write_once(path, b"original")
    with pytest.raises(SiteError, match=r"SN-1\.pdf.*never overwritten.*gearcert doctor"):
        write_once(path, b"another")
    assert (path.read_bytes(), path.stat().st_ino, list(path.parent.iterdir())) == (b"original", inode, [path])
