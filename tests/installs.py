"""Installs Firmload as a user would, away from the checkout, and tries what the packaging could break.

    python3 tests/installs.py [PYTHON ...]

For each Python (this one by default) it installs the last commit twice: from a wheel built from it, and from its git
URL. It needs git and a package index, and nothing installed beforehand.
"""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("billing", "dr_programs", "firmload", "notifications")
_KEPT_OUT = ("FIRMLOAD_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "TWILIO_", "OIDC_", "PJM_", "DJANGO_", "PYTHONPATH")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(_KEPT_OUT)}


def require(condition, fault):
    if not condition:
        raise SystemExit(f"Failed: {fault}")


def run(*command, folder):
    environment = ENVIRONMENT | {"FIRMLOAD_HOME": str(folder / "home")}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    require(result.returncode == 0, f"{' '.join(map(str, command))}\n{result.stdout}{result.stderr}")
    return result.stdout


def install(python, source, clone, folder):
    run(python, "-m", "venv", "venv", folder=folder)
    pip = folder / "venv/bin/pip"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", clone, folder=folder)
    # No lock file is used, so this also tries the newest dependencies that pyproject.toml allows.
    wanted = next(folder.glob("firmload-*.whl")) if source == "wheel" else f"git+{clone.as_uri()}"
    run(pip, "install", "--no-compile", wanted, folder=folder)
    (installed,) = folder.glob("venv/lib/python*/site-packages")
    tracked = run("git", "-C", clone, "ls-files", *PACKAGES, folder=folder).splitlines()
    require(not (missing := [name for name in tracked if not (installed / name).exists()]), f"not installed: {missing}")
    return folder / "venv/bin/firmload"


@contextmanager
def demo(firmload, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = ENVIRONMENT | {"FIRMLOAD_HOME": str(folder / "home")}
    with (log := folder / "demo.log").open("w") as output:
        command = [firmload, "demo", "--port", str(port)]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        url, deadline = f"http://127.0.0.1:{port}", time.monotonic() + 600
        while not is_ready(url):
            require(process.poll() is None and time.monotonic() < deadline, f"the demo\n{log.read_text()}")
            time.sleep(1)
        yield url
    finally:
        process.terminate()
        process.wait()
    require(process.returncode == 0 and "Traceback" not in log.read_text(), f"the demo\n{log.read_text()}")


def is_ready(url):
    with suppress(OSError), build_opener(ProxyHandler({})).open(f"{url}/readyz", timeout=30):
        return True
    return False


def browse(url, password):
    """Signs in, and fetches some pages and every static file that they name. Any error status raises."""
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())

    def fetch(path, **form):
        with browser.open(f"{url}{path}", urlencode(form).encode() or None, timeout=120) as response:
            return response.read().decode(errors="replace")

    token = re.search(r'csrfmiddlewaretoken" value="(\w+)', fetch("/accounts/login/"))[1]
    fetch("/accounts/login/", csrfmiddlewaretoken=token, login="admin", password=password)
    pages = "".join(map(fetch, ("/admin/", "/admin/billing/statement/", "/admin/dr_programs/event/", "/api/docs/")))
    static = set(re.findall(r'(?:src|href)="(/static/[^"]+)', pages))
    require("/static/console/console.css" in static, "the console did not open")
    for path in static:
        fetch(path)


def replay(firmload, folder):
    """Replays each of the demo's statements from its bundle, and compares the totals."""
    months = ("--month", "2000-01", "--through", "2099-12")
    pdfs = run(firmload, "export", *months, "--format", "pdf", folder=folder).splitlines()
    require(pdfs and all((folder / name).read_bytes().startswith(b"%PDF") for name in pdfs), "no PDF was made")
    bundles = run(firmload, "export", *months, "--format", "bundle", folder=folder).splitlines()
    results = run(firmload, "replay", "--json", *bundles, folder=folder).splitlines()
    for bundle, result in zip(bundles, results, strict=True):
        (expected,) = json.loads((folder / bundle / "expected.json").read_text())["statements"]
        require(json.loads(result)["statements"][-1]["total"] == expected["total"], f"{bundle} replays differently")
    return len(bundles)


def main(pythons):
    with tempfile.TemporaryDirectory(prefix="firmload-installs-") as temporary:
        run("git", "clone", ROOT, clone := Path(temporary, "clone"), folder=Path(temporary))
        for python in pythons:
            for source in ("wheel", "git URL"):
                folder = Path(tempfile.mkdtemp(dir=temporary))
                firmload = install(python, source, clone, folder)
                with demo(firmload, folder) as url:
                    browse(url, json.loads((folder / "home/demo-logins.json").read_text())["admin"])
                count, version = replay(firmload, folder), run(python, "--version", folder=folder).strip()
                sys.stdout.write(f"{version}, from a {source}: the demo served, and {count} statements replayed.\n")
                sys.stdout.flush()


if __name__ == "__main__":
    main([Path(each).absolute() if os.sep in each else each for each in sys.argv[1:]] or [sys.executable])
