"""Installs the project into a clean environment outside the checkout, and uses it there.

python .ci/check_install.py wheel     from a wheel built from the source archive
python .ci/check_install.py git       from this repository's last commit, by URL
python .ci/check_install.py lowest    with each dependency at its lower bound; also runs the tests
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = "from offbalance.bundled import bundled; print(bundled())"


def run(*command, cwd, status=0):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, encoding="utf-8")
    if done.returncode != status:
        sys.exit(f"{command} exited with {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")
    return done.stdout


def requirements(source, folder):
    if source == "git":
        return [f"git+{ROOT.as_uri()}"]
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    wheel = next(folder.glob("*.whl"))
    if source == "wheel":
        return [wheel]
    bounds = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    return [f"{wheel}[dev]", *(bound.split(",")[0].replace(">=", "==") for bound in bounds)]


def fetch(url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(120):
        try:
            return direct.open(url, timeout=30).read().decode()
        except OSError:
            time.sleep(0.5)
    sys.exit(f"No answer from {url}")


def use(scripts, folder):
    program = scripts / "offbalance"
    shipped = Path(run(scripts / "python", "-c", SHIPPED, cwd=folder).strip())
    assert shipped.is_relative_to(folder), shipped
    assert list(shipped.glob("config/grafana/dashboards/*.json")), "the dashboards are missing"
    examples = shipped / "config" / "examples"
    plant, data = examples / "digester.yaml", examples / "digester_cod.csv"

    assert "primary sludge flow meter" in run(program, "demo", cwd=folder)
    assert "digester" in run(program, "check", plant, data, "--html", "page.html", cwd=folder, status=1)
    assert "influent.Q" in run(program, "init", examples / "tutorial.xlsx", cwd=folder)
    assert '"front"' in run(program, "plan", examples / "placement_1.yaml", "--json", cwd=folder)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    (folder / "service.yaml").write_text(
        f"listen: {address}\nplants:\n  - file: '{plant}'\n    sources: [{{files: '{data}'}}]\n",
        encoding="utf-8",
    )
    run(program, "run", "service.yaml", cwd=folder)
    with subprocess.Popen(
        [program, "serve", "service.yaml"], cwd=folder, stderr=subprocess.DEVNULL
    ) as server:
        try:
            assert "offbalance_" in fetch(f"http://{address}/metrics")
            assert "Digester" in fetch(f"http://{address}/")
        finally:
            server.terminate()


def main(source):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        run(scripts / "python", "-m", "pip", "install", "--quiet", *requirements(source, folder), cwd=folder)
        use(scripts, folder)
        if source == "lowest":
            print(run(scripts / "python", "-m", "pytest", "-q", "-n", "auto", cwd=ROOT).splitlines()[-1])
    print(f"Installed from {source}: demo, check, init, plan, run and serve work.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"], ["lowest"]):
        sys.exit(__doc__)
    main(sys.argv[1])
