"""Install labsync as a user would, outside the checkout, and use it.

python .ci/try_install.py wheel    builds and installs the wheel
python .ci/try_install.py git      installs the last commit by its git URL
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = os.environ.get("UV", "uv")
OPEN_THE_APP = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from labsync.cli.main import main

def look_and_leave():
    print(sum(window.isVisible() for window in QApplication.topLevelWidgets()), flush=True)
    QApplication.quit()

wait_for_events = QApplication.exec
QApplication.exec = lambda *_: (QTimer.singleShot(1500, look_and_leave), wait_for_events())[1]
sys.argv[1:] = ["gui", sys.argv[1]]
main()
"""


def install(source, scratch):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([UV, "build", "-q", "--wheel", "-o", scratch, ROOT], check=True)
        target = next(scratch.glob("*.whl"))
    environment = scratch / "mön env"
    subprocess.run([UV, "venv", "-q", "-p", sys.executable, environment], check=True)
    subprocess.run([UV, "pip", "install", "-q", "-p", environment, target], check=True, cwd=scratch)
    return environment / ("Scripts" if sys.platform == "win32" else "bin")


def main(source):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        programs = install(source, scratch)
        folder = scratch / "Mes expériences à l'été"
        folder.mkdir()
        settings = {"LABSYNC_HOME": str(folder / "état"), "QT_QPA_PLATFORM": "offscreen"}

        def output(program, *arguments):
            done = subprocess.run(
                [programs / program, *arguments],
                cwd=folder,
                env=os.environ | settings,
                capture_output=True,
                timeout=300,
            )
            if done.returncode:
                sys.exit(f"{program} {arguments} failed:\n{done.stderr.decode(errors='replace')}")
            return json.loads(done.stdout)

        assert output("labsync", "init", "--json")["copied"]
        for rig in ("simulated", "emulated"):
            run = output("labsync", "run", "quick", "--rig", rig, "--json")
            assert (len(run["trials"]), len(run["comparisons"])) == (108, 9)
            assert Path(run["report"]).is_file()
        assert output("python", "-c", OPEN_THE_APP, run["run_file"]) == 1
    print(f"From the {source}: quick ran on the simulated and emulated rigs, and the app opened.")


if __name__ == "__main__":
    main(sys.argv[1])
