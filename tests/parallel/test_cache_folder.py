"""The fall-back for compiled code is a folder that nobody else can write."""

import os
import tempfile
from pathlib import Path

from stirfem.parallel.cache_folder import cache_folder


def test_a_temporary_folder_that_others_can_write_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    homeless, own = Path("~/.cache/kernels"), tmp_path / f"stirfem-{os.getuid()}"
    assert cache_folder(homeless) == own / "kernels"
    own.chmod(0o777)
    folder = cache_folder(homeless)
    assert folder.parent == tmp_path and folder != own and not folder.stat().st_mode & 0o077
