"""A skip gives its reason to a user, and is a failure in CI."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SKIPPING = {
    "test_body.py": "def test(): pytest.skip('no apples')",
    "test_mark.py": "@pytest.mark.skipif(True, reason='no pears')\ndef test(): pass",
    "test_module.py": "pytest.skip('no plums', allow_module_level=True)",
}


@pytest.mark.parametrize(
    ("no_skips", "status", "summary"), [("", 0, "3 skipped"), ("1", 1, "1 failed, 2 errors")]
)
def test_only_ci_refuses_skips(tmp_path, no_skips, status, summary):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    for name, text in SKIPPING.items():
        (tmp_path / name).write_text(f"import pytest\n{text}\n")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-rs", "--continue-on-collection-errors"],
        cwd=tmp_path,
        env=os.environ | {"ALPHATQ_NO_SKIPS": no_skips, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status and summary in done.stdout, done.stdout
    assert all(f"no {fruit}" in done.stdout for fruit in ("apples", "pears", "plums"))
