import subprocess
import sys
from pathlib import Path


def test_the_manual_builds_with_its_formulas_typeset_and_the_api_searchable(tmp_path):
    command = [sys.executable, "-m", "sphinx", "--quiet", "docs", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "regenerative.html").read_text(encoding="utf-8")
    assert "<math" in page
    assert "$$" not in page
    assert "Model.solve" in (tmp_path / "searchindex.js").read_text(encoding="utf-8")
