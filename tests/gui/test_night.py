from labsync.base.places import bundled_files
from labsync.experiment.notify.addresses import saved_addresses
from labsync.unattended import run_queue
from labsync.unattended.run_queue import read_queue
from labsync.unattended.status.serving import served_at, stop_serving
from tests.gui.user import PROTOCOL


def queued():
    return [entry.name for entry in read_queue().entries]


def test_the_queue_is_reordered_and_started(user, monkeypatch):
    page = user.go("Night")
    for count, name in enumerate(("One", "Two", "Three"), start=1):
        user.use(PROTOCOL.replace("Short", name))
        user.click("Add the open protocol")
        user.wait(lambda count=count: len(page.queue.table.cells.rows) == count)
    page.queue.table.selectRow(2)
    user.click("Up")
    user.wait(lambda: page.queue.table.cells.rows[1][1] == "Three")
    assert queued() == ["One", "Three", "Two"]
    user.click("Remove")
    user.wait(lambda: len(page.queue.table.cells.rows) == 2)
    started = []
    monkeypatch.setattr(run_queue, "start_queue", lambda: started.append(queued()))
    user.click("Start the queue")
    user.wait(lambda: started == [["One", "Two"]])


def test_a_live_rig_is_started_only_at_a_persons_word(user):
    user.go("Night")
    user.use(profile=bundled_files("hardware_profiles")["cdaq"].read_text(encoding="utf-8"))
    user.click("Add the open protocol")
    user.click("Start the queue")
    user.see("Let the queue switch the live cell on?")
    assert "Run 1, “Short”: A person is needed" in user.texts()
    assert "Started now, it ends at about" in user.texts()
    user.click("Cancel")
    user.wait_for_jobs()
    assert (queued(), read_queue().going) == (["Short"], False)


def test_addresses_and_the_status_page(user):
    page = user.go("Night")
    user.type(page.notify.address, "nonsense")
    user.click("Add")
    user.see("no address that Apprise knows")
    user.type(page.notify.address, "json://127.0.0.1:9/secret")
    user.click("Add")
    user.wait(lambda: page.notify.table.cells.rows == [("JSON at 127.0.0.1", "")])
    assert (saved_addresses(), page.notify.address.text()) == (["json://127.0.0.1:9/secret"], "")
    assert page.status.switch.currentText() == "Off"
    try:
        user.choose(page.status.switch, "On, for this computer")
        user.wait(page.status.url.text)
        assert page.status.url.text() == served_at()
        user.choose(page.status.switch, "Off")
        assert served_at() is None
    finally:
        stop_serving()
