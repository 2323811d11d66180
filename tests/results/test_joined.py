"""Files with a channel each, pauses, and the electrodes of a run as one group."""

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.results.export import export_run
from labsync.results.recordings.analyse_files import analyse_files, file_trials
from labsync.results.recordings.roles import Assignment
from labsync.storage.run_reader import RunReader
from tests.storage.exporters.runs import write_run
from tests.storage.importers import instrument_files as files
from tests.storage.importers.samples import as_lines, save, two_currents


def rows_at(time):
    return np.column_stack([time, *(0.5 + 0.2 * np.sin(3.1 * time + lag) for lag in (0, 1))])


def channel_file(folder, channel, time, header="time (s),I (A)"):
    return save(folder / f"{channel}.csv", [header, *as_lines(rows_at(time)[:, [0, channel]])])


def holds(trial, first_s, last_s, size=1):
    """The samples are those of both currents at the same moments, from first to last."""
    time = first_s + np.arange(trial.samples) / trial.rate_hz
    assert time[-1] == pytest.approx(last_s, abs=1.01 / trial.rate_hz)
    assert trial.read(0, trial.samples)[0] / size == pytest.approx(rows_at(time)[:, 1:], abs=0.003)


@pytest.mark.parametrize(
    ("other", "first_s", "last_s"),
    [
        (np.arange(1000) / 50, 0, 19.98),
        (3.3 + np.arange(500) / 50, 3.3, 13.28),
        (-2.013 + np.arange(200) / 10, 0, 17.88),
    ],
)
def test_files_are_aligned_by_their_times(tmp_path, other, first_s, last_s):
    paths = [channel_file(tmp_path, 1, np.arange(1000) / 50), channel_file(tmp_path, 2, other)]
    for given in (Assignment(), Assignment(["I"]), Assignment(["2"]), Assignment(["2", "4"])):
        (trial,), _ = file_trials(paths, given, join=True)
        assert (trial.channels, trial.rate_hz) == (("1 I", "2 I"), 50)
        holds(trial, first_s, last_s)


def test_each_current_of_one_file_has_the_time_before_it(tmp_path):
    one, two = rows_at(np.arange(500) / 50), rows_at(1 + np.arange(500) / 50)
    text = ["t1,I1,t2,I2", *as_lines(np.column_stack([one[:, :2], two[:, ::2]]))]
    holds(file_trials([save(tmp_path / "a.csv", text)])[0][0], 1, 9.98)


def test_an_instrument_may_pause_and_start_later(tmp_path):
    time = np.r_[0:5:0.02, 30:50:0.02]
    late = rows_at(time + 2.5) - [2.5, 0, 0]
    paths = [
        save(tmp_path / "C01.mpt", files.biologic_lines(rows_at(time), "01/10/2024 23:59:59.000")),
        save(tmp_path / "C02.mpt", files.biologic_lines(late, "01/11/2024 00:00:01.500", 2)),
    ]
    (trial,), about = file_trials(paths, join=True)
    holds(trial, 32.5, 49.98, 1e-3)
    assert "longest of its 2 stretches" in about.warnings[0]
    assert not trial.doubts
    text = ["[[trials]]", 'file = ["C01.mpt", "C02.mpt"]', "pair = 1", 'condition = "none"']
    (trial,), about = file_trials([save(tmp_path / "m.toml", [*text, 'stop = "2 s"'])])
    holds(trial, 2.5, 4.48, 1e-3)
    assert not about.warnings


def test_an_instrument_that_samples_slowly_for_a_while_does_not_pause(tmp_path):
    time = np.r_[0:10:0.02, 10:11:0.1, 11:20:0.02, 30:31:0.02]
    (trial,), about = file_trials([save(tmp_path / "a.mpt", files.biologic_lines(rows_at(time)))])
    assert trial.samples == 1000
    assert "2 stretches" in about.warnings[0]
    assert "up to 0.1 s apart" in about.warnings[1]


def test_a_start_that_is_known_only_to_the_second_is_a_doubt(tmp_path):
    paths = [
        save(
            tmp_path / f"{k}.mpt", files.biologic_lines(two_currents(9), f"1/1/2024 10:00:0{k}", k)
        )
        for k in (1, 2)
    ]
    assert "only to 1 s" in file_trials(paths, join=True)[0][0].doubts[0]
    save(paths[1], files.biologic_lines(two_currents(9), "1/2/2024 10:00:01", 2))
    with pytest.raises(InputError, match="recorded on 1/2/2024"):
        file_trials(paths, join=True)


def test_an_instruments_uneven_samples_are_interpolated_aloud(tmp_path):
    time = np.cumsum(np.random.default_rng(0).choice([0.005, 0.02, 0.02], 900))
    (trial,), about = file_trials(
        [save(tmp_path / "a.txt", files.nova_lines(rows_at(time.round(4))))]
    )
    holds(trial, time[0], time[-1])
    assert "interpolated to 50 Hz" in about.warnings[0]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (30 + np.arange(500) / 50, "no time in common"),
        (np.r_[0:4:0.02, 6:10:0.02], r"2\.csv, line 202: a gap"),
        (np.r_[0:4:0.02, 2:10:0.02], r"2\.csv, line 202: the time goes backward"),
    ],
)
def test_what_cannot_be_joined(tmp_path, other, cause):
    paths = [channel_file(tmp_path, 1, np.arange(500) / 50), channel_file(tmp_path, 2, other)]
    with pytest.raises(InputError, match=cause):
        file_trials(paths, join=True)
    with pytest.raises(InputError, match="with itself"):
        file_trials([paths[0], tmp_path / "." / "1.csv"], join=True)


def test_a_manifest_tests_groups(tmp_path):
    text, time = ['group = "all"', 'amplitude = "5 mV"'], np.arange(600) / 10
    for group in range(3):
        for condition, spread in (("common", 0.5), ("uncorrelated", 0.2)):
            lags = (spread + 0.1 * group**2) * np.arange(3)
            rows = np.column_stack([time, np.sin((3 + group / 9 + spread) * time[:, None] + lags)])
            save(tmp_path / f"{group}{condition}.csv", ["t,a,b,c", *as_lines(rows)])
            text += ["[[trials]]", f'file = "{group}{condition}.csv"', f"pair = {group}"]
            text += [f'condition = "{condition}"']
    results = analyse_files([save(tmp_path / "m.toml", text)], phase="hilbert")
    assert (results.comparisons[0].n, results.trials[0].label) == (3, "group 0")
    exact = abs(np.exp(0.5j * np.arange(3)).mean()) ** 2
    assert results.trials[0].r2 == pytest.approx(exact, abs=0.005)


def test_a_run_and_its_export_give_the_same_group(tmp_path):
    run = write_run(tmp_path / "a.labsync")
    export_run(run, tmp_path / "a.h5")
    given = Assignment(group="E3,1-2")
    of_run, of_export = (file_trials([path], given)[0] for path in (run, tmp_path / "a.h5"))
    with RunReader(run) as reader:
        assert len(of_run) == len(
            {one.segment.number for one in reader.trials() if one.segment.outcome == "valid"}
        )
    for one, other in zip(of_run, of_export, strict=True):
        assert (one.channels, one.condition) == (other.channels, None) == (("E3", "E1", "E2"), None)
        own = one.read(0, one.samples)[0][:, [2, 0, 1]]
        assert np.array_equal(own, other.read(0, other.samples)[0][:, other.columns])
    assert one.columns == (2, 0, 1)
    with pytest.raises(InputError, match="no group of its electrodes"):
        file_trials([run], Assignment(group="1-99"))
