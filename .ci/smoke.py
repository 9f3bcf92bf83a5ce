"""Runs each command once. CI does so with every dependency at its lower bound."""

import contextlib
import io
import os
import shlex
import sys
import tempfile
from pathlib import Path

from regenpoint.cli.main import COMMANDS, run

LINES = """
    --help
    examples pump-station -o pumps.yaml
    examples centrifuge -o centrifuge.yaml
    examples wearing-standby -o wearing.yaml
    examples shutdown-valves -o valves.yaml
    export pumps.yaml --to xlsx -o pumps.xlsx
    solve pumps.xlsx --csv measures.csv --xlsx measures.xlsx
    solve wearing.yaml --json
    solve valves.yaml
    solve pumps.yaml --verify --precision 0.1
    transient pumps.yaml --at 0:1000:5 --plot curves.png
    simulate centrifuge.yaml --precision 0.1
    risk pumps.yaml --over 8760 --precision 0.2 --plot risk.svg
    sweep pumps.yaml --vary wage=10:90:5 --jobs 2 --csv sweep.csv --plot sweep.svg
    breakeven pumps.yaml --measure profit --vary wage=0:1e6
    optimize pumps.yaml --maximize profit --vary pumps=2:4
    sensitivity pumps.yaml --plot tornado.pdf
    compare pumps.yaml pumps.xlsx
    importance pumps.yaml
    cutsets pumps.yaml
    fit repairs.csv --column hours --plot fit.svg
    derive centrifuge.yaml --latex
    paper centrifuge.yaml -o paper
    check pumps.yaml --formula availability=1 --tolerance 0.5 --points 2
    diagram centrifuge.yaml -o states.svg
    diagram pumps.yaml -o blocks.svg
    report pumps.yaml -o report.html
    export centrifuge.yaml --to prism
"""

os.environ["REGENPOINT_DEBUG"] = "1"
failed = 0
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    os.environ["NUMBA_CACHE_DIR"] = folder
    Path("repairs.csv").write_text("hours\n" + "\n".join(str(1 + n * n / 7) for n in range(20)))
    for line in [*LINES.strip().splitlines(), *(f"{name} --help" for name in COMMANDS)]:
        said = io.StringIO()
        try:
            with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                status = run(shlex.split(line))
        except Exception:
            sys.excepthook(*sys.exc_info())
            status = 1
        if status:
            print(f"FAILED: regenpoint {line.strip()}\n{said.getvalue()[-1000:]}")
            failed += 1
sys.exit(failed > 0)
