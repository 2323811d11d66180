import numpy as np
import pytest
from scipy.stats import ttest_rel

from labsync.base.errors import InputError
from labsync.library.describe import describe
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.preview import preview_recording
from labsync.results.recordings.roles import Assignment
from tests.analysis.cell import hidden_r2, record
from tests.storage.importers.samples import as_lines, lvm_lines, save, two_currents

ROWS = two_currents()
EXACT = np.cos(0.5) ** 2


def analyse(tmp_path, header, rows=ROWS, **given):
    path = save(tmp_path / "a.csv", [header, *as_lines(rows)])
    return analyse_files([path], Assignment(**given))


@pytest.mark.parametrize(
    ("header", "rows", "given"),
    [
        ("time (s),I1 (mA),I2 (mA)", ROWS, {}),
        ("", ROWS, {}),
        ("I2,I1,TIME", ROWS[:, ::-1], {}),
        ("t_ms,left,right", ROWS * [1000, 1, 1], {}),
        ("Time/min,a,b", ROWS * [1 / 60, 1, 1], {}),
        ("time,a,b", ROWS * [1000, 1, 1], {"rate_hz": 50}),
        ("a,b", ROWS[:, 1:], {"rate_hz": 50}),
        (",t,a,b", np.column_stack([np.arange(len(ROWS)), ROWS]), {}),
        ("t,I1,I2,T (°C)", ROWS[:, [0, 1, 2, 1]], {}),
        ("t,x,Left (mA),Right (mA)", ROWS[:, [0, 1, 1, 2]], {"currents": ["LEFT", "right (ma)"]}),
        ("t,x,y 1,y 2", ROWS[:, [0, 1, 1, 2]], {"currents": ["Y"]}),
        ("t,x,y,z", ROWS[:, [0, 1, 1, 2]], {"currents": ["3", "4"]}),
        ("t,a,b", np.column_stack([ROWS[:, 0].round(1), ROWS[:, 1:]]), {}),
        ("t,a,b", np.column_stack([ROWS[:, 0] + 1.7e9, ROWS[:, 1:]]), {}),
    ],
)
def test_columns_and_rate_are_found(tmp_path, header, rows, given):
    (row,) = analyse(tmp_path, header, rows, **given).trials
    assert row.r2 == pytest.approx(EXACT, abs=0.002)
    assert row.trial.rate_hz == pytest.approx(50, rel=1e-3)


def changed(row, column, value):
    rows = ROWS.copy()
    rows[row, column] = value
    return rows


JITTERED = changed(slice(None), 0, ROWS[:, 0] + np.random.default_rng(0).uniform(0, 0.019, 3000))


@pytest.mark.parametrize(
    ("header", "rows", "given", "cause"),
    [
        ("t,a,b", np.delete(ROWS, 500, 0), {}, "line 502: a gap"),
        ("t,a,b", np.delete(ROWS, slice(500, 900), 0), {"rate_hz": 50}, "line 502: a gap"),
        ("t,a,b", np.insert(ROWS, 500, ROWS[500], 0), {}, "line 503: the time repeats"),
        ("t,a,b", changed(500, 0, 3), {}, "line 502: the time goes backward"),
        ("t,a,b", JITTERED, {}, "line .*uneven"),
        ("t,a,b", changed(slice(1500, None), 0, 30 + np.arange(1500) / 40), {}, "step changes"),
        ("t,a,b", changed(500, 2, np.nan), {}, "line 502: b has no value"),
        ("t,a,b", changed(500, 1, np.inf), {}, "line 502: a is inf"),
        ("t,a,b", ROWS[:20], {}, "too short"),
        ("t,a,b", ROWS[:150], {}, "too short"),
        ("t,a,b", ROWS * [1000, 1, 1], {}, "seconds or milliseconds"),
        ("a,b", ROWS[:, 1:], {}, "--rate"),
        ("a,b", ROWS[:, 1:], {"rate_hz": np.nan}, "out of range"),
        ("t,a,b,c", ROWS[:, [0, 1, 2, 1]], {}, "--currents.*4 = c"),
        ("t,a,b", ROWS, {"currents": ["a", "c"]}, "no column is called 'c'"),
        ("t,a,b", ROWS, {"currents": ["a", "2"]}, "used twice"),
        ("t,a,b", ROWS, {"currents": ["a", "b", "a"]}, "in pairs"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, header, rows, given, cause):
    with pytest.raises(InputError, match=cause):
        analyse(tmp_path, header, rows, **given)


def test_a_given_rate_overrules_the_time_column_aloud(tmp_path):
    assert "taken as even" in analyse(tmp_path, "t,a,b", JITTERED, rate_hz=50).warnings[0]
    assert "shows 50 Hz" in analyse(tmp_path, "t (s),a,b", rate_hz=100).warnings[0]


def test_recorded_noise_is_removed_and_its_absence_is_explained(tmp_path):
    currents, noise, hidden = record([("common", 0.05)], seconds=120, coupled=False)
    rows = np.column_stack([np.arange(len(noise)) / 200, currents * 1e6, 1100 + noise * 1e3])
    header = "t,I1 (µA),I2 (µA),applied 1 (mV),applied 2 (mV)"
    with_noise = analyse(tmp_path, header, rows)
    without = analyse(tmp_path, header, rows, noise=["none"])
    assert with_noise.trials[0].r2 == pytest.approx(hidden_r2(hidden, 200), abs=0.01)
    assert without.trials[0].r2 == pytest.approx(hidden_r2(hidden, 200), abs=0.03)
    assert "band-pass" in str(without.warnings)
    assert "band-pass" not in str(with_noise.warnings)
    read_currents, read_noise = with_noise.trials[0].trial.read(0, 1000)
    assert read_currents == pytest.approx(currents[:1000], rel=1e-5)
    assert read_noise == pytest.approx(noise[:1000], abs=0.002)


LAGS = np.random.default_rng(1).uniform(0.5, 1.5, (4, 2))
CONDITIONS = ("Uncorrelated", "common")


def manifest_of_files(folder):
    text = ['amplitude = "50 mV"']
    for (pair, k), lag in np.ndenumerate(LAGS):
        save(folder / f"{pair}{k}.lvm", lvm_lines([two_currents(lag=lag)]))
        text += ["[[trials]]", f'file = "{pair}{k}.lvm"', f"pair = {pair + 1}"]
        text += [f'condition = "{CONDITIONS[k]}"']
    return text


def manifest_of_ranges(folder):
    """One file, with a gap in time between its trials."""
    text, rows = ['file = "all.csv"', 'amplitude = "0.05 V"', 'settle = "2 s"'], []
    for (pair, k), lag in np.ndenumerate(LAGS):
        start = 100 * len(rows)
        rows.append(two_currents(lag=lag) + np.array([start, 0, 0]))
        text += ["[[trials]]", f'pair = "P{pair}"', f'condition = "{CONDITIONS[k]}"']
        text += [f'start = "{start} s"', f'stop = "{start + 60} s"']
    save(folder / "all.csv", ["time,I1,I2", *as_lines(np.vstack(rows))])
    return text


@pytest.mark.parametrize("make", [manifest_of_files, manifest_of_ranges])
def test_manifest_gives_the_paired_test(tmp_path, make):
    results = analyse_files([save(tmp_path / "m.toml", make(tmp_path), "utf-16", "\r\n")])
    (found,) = results.comparisons
    expected = ttest_rel(*(np.cos(LAGS.T / 2) ** 2))
    assert (found.amplitude_v, found.a, found.b, found.n) == (0.05, "uncorrelated", "common", 4)
    assert found.test.t == pytest.approx(expected.statistic, abs=0.03)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('pair = "P0"', 'piar = "P0"', 'line 5.*Did you mean "pair"'),
        ("all.csv", "gone.csv", "line 1.*no file 'gone.csv'"),
        ('"760 s"', '"900 s"', "line 39.*ends before 900 s"),
        ('"60 s"', '"130 s"', "line 4.*line 3002: a gap"),
        ('"60 s"', '"1 s"', "line 8.*not after the start"),
    ],
)
def test_manifest_mistakes(tmp_path, old, new, cause):
    text = [line.replace(old, new) for line in manifest_of_ranges(tmp_path)]
    with pytest.raises(InputError, match=cause):
        analyse_files([save(tmp_path / "m.toml", text)])


def test_preview_guesses_roles_that_the_analysis_accepts(tmp_path):
    rows = [f"{line},0,ok" for line in as_lines(ROWS)]
    path = save(tmp_path / "a.csv", ["time,I1,I2,noise,remark", *rows])
    preview = preview_recording(path)
    assert [c.role for c in preview.columns] == ["time", "current", "current", "noise", "unused"]
    assert (preview.rate_hz, preview.columns[4].cells[0]) == (50, "ok")
    keys = [column.key for column in preview.columns]
    results = analyse_files([path], Assignment(keys[1:3], keys[3:4], keys[0]))
    assert results.trials[0].r2 == pytest.approx(EXACT, abs=0.002)


@pytest.mark.parametrize(
    ("name", "channels", "samples", "rate_hz"),
    [
        ("short", ("Excitation (Trigger)", "Response (Trigger)"), 10, 25600),
        ("multi_time_column", ("Voltage", "Acceleration"), 3, 51200),
        ("with_comments", ("Pressão ABS.", "Temperatura", "Volume"), 9, 1),
        ("with_empty_fields", ("Dev0/Ai0", "Dev0/Ai2", "Untitled"), 7, 1000),
    ],
)
def test_real_labview_files(shared_data, name, channels, samples, rate_hz):
    found = describe(shared_data / "labview" / f"{name}.lvm")
    assert (found.channels[:3], found.samples, found.rate_hz) == (channels, samples, rate_hz)
    assert ("uneven" in str(found.warnings)) == (name == "with_comments")


@pytest.mark.parametrize("kind", ["white", 0.2])
def test_a_potential_is_taken_as_the_noise_only_if_it_drives_its_current(tmp_path, kind):
    currents, noise, e = record([("uncorrelated", 0.05)], seconds=60, kind=kind)

    def guessed(potentials):
        rows = np.column_stack([currents, potentials])
        path = save(tmp_path / "a.csv", ["I1,I2,V1,V2", *as_lines(rows)])
        return [c.title for c in preview_recording(path).columns if c.role == "noise"]

    assert guessed(1.1 + noise) == ["V1", "V2"]
    assert not guessed(noise[:, ::-1])
    assert not guessed(np.full_like(noise, 1.1))
    assert not guessed(e)
