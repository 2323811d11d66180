"""The app under Xvfb: start-up, live frames and delays, and opening and zooming a night's run.

The status page is being served throughout.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

from labsync.experiment.launch import start_experiment
from labsync.gui.app import make_application
from labsync.gui.starting import resume
from labsync.gui.window import Window
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.rig.backends import load_profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter, create_run_file
from labsync.unattended.status.serving import start_serving, stop_serving

PROBE_MS = 5
PAGE_RENEWS_S = 4
#: What one read gives in real time. A run at full speed has far fewer, larger blocks.
BLOCK_SAMPLES = 40
FIRST_PAINT = """
import os
from labsync.gui.widgets.timeline import Timeline
paint = Timeline.paintEvent
Timeline.paintEvent = lambda self, event: (paint(self, event), os._exit(0))
from labsync.cli.main import main
main()
"""


@contextmanager
def own_screen():
    """A screen of 1920 x 1080 and a home folder, both for this script alone."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp"]
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server,
    ):
        display = f":{int(server.stdout.readline())}"
        os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", LABSYNC_HOME=home)
        try:
            yield Path(home)
        finally:
            server.terminate()


@contextmanager
def phone_watching():
    """The status page is served, and fetched as often as an open one renews itself."""
    url, done, answers = start_serving(), threading.Event(), []
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def watch():
        while not done.wait(PAGE_RENEWS_S):
            with browser.open(url, timeout=60) as answer:
                answers.append(answer.read())

    phone = threading.Thread(target=watch)
    phone.start()
    try:
        yield
    finally:
        done.set()
        phone.join()
        stop_serving()
    tell("Status pages served meanwhile", str(len(answers)))


def tell(name, figure, target="", met=True):
    verdict = f"target {target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"{name:<58}{figure:>12}   {verdict}", flush=True)


def spin(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1e3 * seconds), loop.quit)
    loop.exec()


def wait(condition):
    began = time.perf_counter()
    while not condition():
        spin(0.005)
        if time.perf_counter() > began + 180:
            raise TimeoutError
    return time.perf_counter() - began


class Meter(QObject):
    """Counts a widget's paints, and how long an event posted at any moment would have waited."""

    def __init__(self, widget):
        super().__init__()
        self.frames, self._ticks = 0, [time.perf_counter()]
        widget.installEventFilter(self)
        self._timer = QTimer(self, interval=PROBE_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self._ticks.append(time.perf_counter()))
        self._timer.start()

    def eventFilter(self, watched, event):
        self.frames += event.type() == QEvent.Type.Paint
        return False

    def report(self, name, wanted_fps=30):
        self._timer.stop()
        ticks = np.array(self._ticks)
        # Evenly spaced moments, so that a long stall counts for all that it would have held up.
        moments = np.arange(ticks[0], ticks[-1], 1e-3)
        delays_ms = 1e3 * (ticks[np.searchsorted(ticks, moments)] - moments)
        fps, p99 = self.frames / (ticks[-1] - ticks[0]), np.percentile(delays_ms, 99)
        tell(f"{name}: frames a second", f"{fps:.1f}", f"at least {wanted_fps}", fps >= wanted_fps)
        tell(f"{name}: 99 % of delays below", f"{p99:.0f} ms", "under 50 ms", p99 < 50)
        tell(f"{name}: longest delay", f"{delays_ms.max():.0f} ms")


def start_up(times):
    seconds = []
    for _ in range(times):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIRST_PAINT], check=True)
        seconds.append(time.perf_counter() - began)
    median = statistics.median(seconds)
    tell(
        f"From `labsync` to the first page, median of {times}",
        f"{median:.2f} s",
        "under 2 s",
        median < 2,
    )


def record_night(folder, hours):
    """The paper's protocol, stopped after so many hours, in the blocks of a real-time run."""
    protocol = parse_protocol(load_protocol("paper").text.replace("[14, 22, 10]", "48"), "night")
    run = start_experiment(protocol, load_profile("simulated"), out=folder / "fast", seed=1)
    night = folder / "night.labsync"
    with RunReader(run.run_file) as fast:
        while run.running and fast.sample_count < hours * 3600 * fast.rate_hz:
            time.sleep(0.05)
        run.stop()
        ending = run.wait()
        create_run_file(night, fast.header)
        with RunWriter(night) as writer:
            for first in range(0, fast.sample_count, 1000 * BLOCK_SAMPLES):
                piece = fast.read(first, first + 1000 * BLOCK_SAMPLES)
                for start in range(0, len(piece), BLOCK_SAMPLES):
                    rows = slice(start, start + BLOCK_SAMPLES)
                    arrays = piece.potential_v[rows], piece.noise_v[rows], piece.currents_a[rows]
                    writer.append(type(piece)(first + start, *arrays))
                writer.commit()
            trials = fast.trials()
            for segment in fast.segments():
                writer.set_segment(segment, [t for t in trials if t.segment == segment])
            writer.set_fact("pairs", fast.fact("pairs"))
            writer.set_fact("ending", asdict(ending))
    run.run_file.unlink()
    return night


def watch_live(window, name, seconds):
    """Once the window is full of samples and phases are taken, as for all but a run's start."""
    control, page = window.bench.control, window.show_page("Run")
    wait(lambda: control.view and control.view.live.phase in ("settling", "measuring"))
    control.order(lambda run: run.set_speed(50))
    wait(lambda: control.view.live.phase == "measuring" and control.view.signals.phase)
    control.order(lambda run: run.set_speed(1))
    spin(1.5)
    meter = Meter(page.traces.all_plot.viewport())
    spin(seconds)
    meter.report(name)
    control.abort()
    wait(lambda: control.ending)


def open_and_zoom(window, night, name):
    began = time.perf_counter()
    page = window.show_page("Results")
    page.open([night])
    recording = page.tabs.recording
    page.tabs.setCurrentWidget(recording)
    wait(lambda: recording.shown)
    recording.repaint()
    opened = time.perf_counter() - began
    tell(
        f"{name}: opened and drawn whole, page built too",
        f"{opened:.2f} s",
        "under 2 s",
        opened < 2,
    )
    wait(lambda: page.tabs.results)
    tell(f"{name}: all its trials analysed, meanwhile", f"{time.perf_counter() - began:.1f} s")
    wait(lambda: not window.bench.jobs.running)
    middle_s, meter = page.run.duration_s * 0.4, Meter(recording.currents.viewport())
    halves_s = np.geomspace(page.run.duration_s, 0.05, 150)
    steps = iter([*halves_s, *halves_s[::-1], *halves_s, None])
    wheel = QTimer(interval=25, timerType=Qt.TimerType.PreciseTimer)

    def turn():
        if (half_s := next(steps)) is None:
            wheel.stop()
        else:
            recording.currents.box.setXRange(middle_s - half_s, middle_s + half_s, padding=0)

    wheel.timeout.connect(turn)
    wheel.start()
    wait(lambda: not wheel.isActive())
    meter.report(f"{name}, zooming to single samples and back")
    wait(lambda: recording.shown.samples_in_bin == 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="half an hour in place of eight")
    quick = parser.parse_args().quick
    hours, seconds = (0.5, 5) if quick else (8, 20)
    with own_screen() as home, phone_watching():
        start_up(1 if quick else 5)
        night = record_night(home, hours)
        application, window = make_application(), Window()
        window.resize(1366, 740)
        window.show()
        spin(3)  # Time for a person to look, in which the app loads scipy.
        open_and_zoom(window, night, f"{hours:g} h run")
        window.bench.preferences.speed = 1
        window.show_page("Set up").start.click()
        watch_live(window, "25 live channels", seconds)
        resume(window.bench, night)
        watch_live(window, f"25 live channels after {hours:g} h", seconds)
        window.close_now()
        application.shutdown()


if __name__ == "__main__":
    main()
