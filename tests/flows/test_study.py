import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

from hedgerow.cli import main


def run(demo, out, **environment):
    arguments = [sys.executable, "-m", "hedgerow", "run", demo, "--out", out]
    return subprocess.run(arguments, env=os.environ | environment, capture_output=True, text=True)


def test_the_flow_gives_the_files_of_a_direct_run(demo, tmp_path):
    demo.write_text(demo.read_text().replace("Simulated demo region", "{odd} name"))
    done = run(demo, tmp_path / "flow", HEDGEROW_HOME=str(tmp_path / "home"))
    assert done.returncode == 0, done.stderr
    assert "Backtest 5 of 5" in done.stderr
    assert "Traceback" not in done.stderr
    assert main(["run", str(demo), "--direct", "--out", str(tmp_path / "direct")]) == 0
    for name in ("backtest.csv", "burn.csv", "summary.json", "contracts/cvar.json"):
        assert (tmp_path / "flow" / name).read_bytes() == (tmp_path / "direct" / name).read_bytes()
    with closing(sqlite3.connect(tmp_path / "home/prefect/prefect.db")) as database:
        runs = database.execute("select name, state_type from flow_run").fetchall()
    assert runs == [("{odd} name", "COMPLETED")]


def test_a_configured_server_is_used_even_when_it_is_down(demo, tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        done = run(demo, tmp_path / "out", PREFECT_API_URL=f"http://{address}/api")
    assert done.returncode == 1
    assert f"{address} does not answer" in done.stderr
    assert "Traceback" not in done.stderr
