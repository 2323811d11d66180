"""Redraw docs/images from a simulated run with seed 1: python docs/make_screenshots.py"""

import os
import tempfile
from functools import partial
from pathlib import Path

from PIL import ImageQt
from PySide6.QtTest import QTest

from labsync.experiment.launch import start_experiment
from labsync.gui import theme
from labsync.gui.app import make_application
from labsync.gui.window import Window
from labsync.results.live.view import Focus

IMAGES = Path(__file__).parent / "images"


def wait(condition):
    while not condition():
        QTest.qWait(20)


def shoot(window, name):
    QTest.qWait(400)
    picture = ImageQt.fromqpixmap(window.grab()).convert("RGB")
    picture.quantize(256, dither=0).save(IMAGES / f"{name}.png", optimize=True)


def shoot_run(window):
    bench, control = window.bench, window.bench.control
    documents = bench.protocol.document(), bench.rig.document()
    launch = partial(start_experiment, *documents, out=bench.runs_folder, seed=1, speed=100)
    control.start(launch)
    page = window.show_page("Run")
    wait(lambda: control.view and control.view.steps_done > 3.55)
    control.order(lambda run: run.set_speed(5))
    noisy = [drive for drive in control.view.steps[3].drives if drive.condition == "uncorrelated"]
    control.focus = Focus(noisy[0].pair.electrodes)
    page.journal.note.setText("Bath topped up.")
    page.journal.note.returnPressed.emit()
    wait(lambda: control.view.live.speed == 5 and control.view.events[-1].kind == "note")
    shoot(window, "run")
    control.order(lambda run: run.set_speed(None))
    wait(lambda: control.ending)
    bench.notices.dismiss("ending")


def main():
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(LABSYNC_HOME=home, QT_QPA_PLATFORM="offscreen")
        application, window = make_application(), Window()
        theme.apply_theme("light")
        window.resize(1366, 768)
        window.show()
        shoot(window, "setup")
        shoot_run(window)
        results = window.show_page("Results")
        wait(lambda: results.tabs.results and not window.bench.jobs.running)
        shoot(window, "results")
        theme.apply_theme("dark")
        window.show_page("Theory")
        shoot(window, "theory")
        window.close_now()
        application.shutdown()


if __name__ == "__main__":
    main()
