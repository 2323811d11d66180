"""The Night page: the queue, notifications and the status page."""

from labsync.gui.night.notify_card import NotifyCard
from labsync.gui.night.queue_card import QueueCard
from labsync.gui.night.status_card import StatusCard
from labsync.gui.widgets.basics import Page, label, row
from labsync.gui.workbench import Workbench


class NightPage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.queue = QueueCard(bench)
        self.notify = NotifyCard(bench)
        self.status = StatusCard(bench)
        self.fill(
            row(
                label("Night", "title"),
                (label("All of this goes on when the app is closed.", "muted"), 1),
                spacing=18,
            ),
            (self.queue, 1),
            row((self.notify, 1), (self.status, 1), spacing=10),
        )
