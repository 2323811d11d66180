"""Faults of the design, each of which once gave a wrong conclusion in silence."""

import shutil
from dataclasses import dataclass, replace

import numpy as np
import pytest

from labsync.results.findings import About
from labsync.results.measuring import analyse_trials
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.result_records import results_json
from labsync.results.run_trials import analyse_runs
from labsync.results.statement import statement
from labsync.results.trial import Trial
from labsync.storage.run_journal import add_note
from tests.results.made_runs import make_run
from tests.samples import PROTOCOL, edited

RATE_HZ, COUNT = 50.0, 4000
LAGS = {"uncorrelated": 0.5, "common": 1.0, "none": 1.5}


@dataclass(eq=False)
class Stored:
    currents: np.ndarray
    noise: np.ndarray | None

    def __call__(self, start, stop):
        return self.currents[start:stop], None if self.noise is None else self.noise[start:stop]


def samples(pair, condition, *, volts=0.05, noise_seed=None, count=COUNT, memory=0.0):
    own = np.random.default_rng([pair, len(condition)])
    noise = (own if noise_seed is None else np.random.default_rng(noise_seed)).normal(
        size=(count, 2)
    )
    for k in range(1, count if memory else 0):
        noise[k] = memory * noise[k - 1] + np.sqrt(1 - memory**2) * noise[k]
    noise = volts * (condition != "none") * (noise[:, [0, 0]] if condition == "common" else noise)
    angles = 2 * np.pi * 0.507 * np.arange(count)[:, None] / RATE_HZ + own.uniform(0, 6)
    clean = 3e-4 + 2e-5 * np.sin(angles + np.array([0, LAGS[condition] + own.normal(0, 0.05)]))
    return Stored(clean + np.roll(noise, 1, axis=0) / 1e3 + own.normal(0, 2e-7, (count, 2)), noise)


def trial(pair, condition, read=None, **fields):
    """The order in time alternates from pair to pair."""
    read = read or samples(pair, condition)
    start_s = 1000.0 + (-1) ** pair * len(condition)
    made = Trial(
        f"{pair}.csv", pair, f"pair {pair}", ("a", "b"), condition, 0.05, RATE_HZ,
        len(read.currents), read, start_s=start_s,
    )  # fmt: skip
    return replace(made, **fields)


def experiment(pairs=4, conditions=("uncorrelated", "common")):
    return [trial(pair, name) for pair in range(1, pairs + 1) for name in conditions]


def analysed(trials):
    return analyse_trials(trials, About("Made"))


def flagged(results):
    return [place for place, row in enumerate(results.trials) if row.flags]


def test_a_sound_experiment_raises_no_doubt():
    results = analysed(experiment(6, ("uncorrelated", "common", "none")))
    assert (flagged(results), results.warnings) == ([], ())
    assert "Caution" not in " ".join(statement(results))


def test_a_doubt_that_both_electrodes_share_is_said_once():
    quiet, noisy = samples(1, "none"), samples(1, "uncorrelated")
    results = analysed([trial(1, "uncorrelated", Stored(quiet.currents, noisy.noise))])
    assert [text for text in results.warnings if text.startswith("A doubt")] == [
        "A doubt about pair 1: each of a and b shows no trace of its recorded noise."
    ]


COPIES = {
    "as it is": lambda one: one,
    "in mA, rounded": lambda one: Stored((one.currents * 1e3).round(5), one.noise),
    "swapped": lambda one: Stored(one.currents[:, ::-1], one.noise[:, ::-1]),
    "starting later": lambda one: Stored(one.currents[777:], one.noise[777:]),
    "without its noise": lambda one: Stored(one.currents, None),
}


@pytest.mark.parametrize("change", COPIES.values(), ids=COPIES)
def test_the_same_samples_count_once_however_they_are_named(change):
    trials = experiment(3, ("common", "none"))
    copies = [trial(one.identity + 10, one.condition, change(one.read)) for one in trials]
    once, twice = analysed(trials), analysed(trials + copies)
    assert twice.comparisons == once.comparisons
    assert all("the same samples as pair" in row.left_out for row in twice.trials[6:])
    assert "count once" in twice.warnings[0]


def test_a_stretch_from_deep_inside_a_long_record_is_recognized():
    whole = samples(1, "none", count=60_000)
    part = Stored(whole.currents[41_234:50_000], whole.noise[41_234:50_000])
    assert analysed([trial(1, "none", whole), trial(2, "none", part)]).trials[1].copy_of
    late = Stored(whole.currents[20_000:], whole.noise[20_000:])
    early = Stored(whole.currents[:30_000], whole.noise[:30_000])
    rows = analysed([trial(1, "none", early), trial(2, "none", late)]).trials
    assert [("some of the same" in row.flags[0], row.left_out) for row in rows] == [
        (True, None)
    ] * 2


def test_a_manifest_its_copy_and_another_spelling_of_a_file_count_once(tmp_path):
    text = 'rate = "50 Hz"\namplitude = "50 mV"\ncurrents = [1, 2]\nnoise = [3, 4]\n'
    for one in experiment(3):
        name = f"{one.identity}{one.condition}.csv"
        np.savetxt(tmp_path / name, np.hstack([one.read.currents, one.read.noise]), "%.6g", ",")
        text += (
            f'[[trials]]\nfile = "{name}"\npair = {one.identity}\ncondition = "{one.condition}"\n'
        )
    (tmp_path / "a.toml").write_text(text)
    (tmp_path / "b.toml").write_text(text.replace('file = "', 'file = "./'))
    results = analyse_files([tmp_path / "a.toml", tmp_path / "b.toml"])
    assert [one.n for one in results.comparisons] == [3]
    assert "listed in a fixed order" in statement(results)[0]


def test_the_same_currents_as_two_conditions_get_one_method_and_no_test():
    trials = experiment(3, ("common",))
    twins = [trial(one.identity, "uncorrelated", Stored(one.read.currents, None)) for one in trials]
    results = analysed(trials + twins)
    r2 = [row.r2 for row in results.trials]
    assert r2[:3] == r2[3:]
    assert results.comparisons[0].test is None
    assert "the same samples" in statement(results)[0]


def test_one_missing_noise_column_band_passes_its_whole_comparison_and_no_other():
    trials = experiment(2, ("common", "none"))
    trials[2] = replace(trials[2], read=Stored(trials[2].read.currents, None))
    other = [trial(k, "common", samples(k, "common", volts=0.1), amplitude_v=0.1) for k in (3, 4)]
    results = analysed(trials + other)
    assert [row.measures.band_passed for row in results.trials] == [True] * 4 + [False] * 2
    assert results.trials[0].measures.noise_amplitude == pytest.approx(0.05, rel=0.05)
    assert "band-pass" in statement(results)[0]


@pytest.mark.parametrize("recorded", [True, False])
def test_one_noise_record_replayed_to_all_pairs_is_said_beside_the_finding(recorded):
    trials = []
    for pair in range(1, 5):
        long = samples(pair, "common", noise_seed=7, count=COUNT + 500)
        rows = slice(100 * pair, 100 * pair + COUNT)
        replayed = Stored(long.currents[rows], long.noise[rows] if recorded else None)
        trials += [trial(pair, "uncorrelated"), trial(pair, "common", replayed)]
    results = analysed(trials)
    assert [k for k, row in enumerate(results.trials) if "shares its noise" in str(row.flags)] == [
        1,
        3,
        5,
        7,
    ]
    assert "not independent" in statement(results)[0]
    assert "without them no test is possible" in statement(results)[0]


@pytest.mark.parametrize(
    ("label", "truth", "words", "left_out"),
    [
        ("common", samples(9, "uncorrelated"), "correlation of", True),
        ("uncorrelated", samples(9, "common"), "correlation of 1.00", True),
        ("none", samples(9, "common"), "mV was recorded", True),
        ("common", samples(9, "none"), "noise is constant", True),
        ("common", samples(9, "common", volts=0.1), "noise has 100 mV", False),
    ],
)
def test_labels_that_the_noise_contradicts(label, truth, words, left_out):
    trials = experiment(3, ("uncorrelated", "common", "none"))
    place = [one.condition for one in trials].index(label)
    trials[place] = trial(1, label, truth)
    results = analysed(trials)
    assert flagged(results) == [place]
    assert bool(results.trials[place].left_out) == left_out
    assert words in statement(results)[0]
    (variant,) = (one for one in results.variants if one.key.startswith("with"))
    assert variant.comparisons[0].n == (3 if left_out else 2)


def test_slow_noise_and_unequal_lags_contradict_no_label():
    slow = [trial(k, "uncorrelated", samples(k, "uncorrelated", memory=0.995)) for k in range(1, 7)]
    late = samples(7, "common")
    late.noise[:, 1], late.currents[:, 1] = (
        np.roll(x[:, 1], 1) for x in (late.noise, late.currents)
    )
    results = analysed([*slow, trial(7, "common", late)])
    assert max(abs(row.measures.noise_correlation) for row in results.trials[:6]) > 0.2
    assert not any(row.design_doubts for row in results.trials[:6])
    (doubt,) = results.trials[6].design_doubts
    assert ("0.02 s out of step" in doubt.text, doubt.leaves_out) == (True, False)


def test_a_late_input_is_corrected_in_the_trial_without_noise_too():
    on_time = experiment(1, ("none", "uncorrelated"))
    late = [replace(one, read=Stored(one.read.currents.copy(), one.read.noise)) for one in on_time]
    for one in late:
        one.read.currents[:, 1] = np.roll(one.read.currents[:, 1], 3)
    expected = [row.r2 for row in analysed(on_time).trials]
    assert [row.r2 for row in analysed(late).trials] == pytest.approx(expected, abs=0.002)
    assert abs(analysed(late[:1]).trials[0].r2 - expected[0]) > 0.05


def test_where_the_subtraction_fails_in_one_pair_of_many_that_pair_is_left_out():
    trials = experiment(4)
    unrelated = samples(9, "uncorrelated").noise
    trials[0] = replace(trials[0], read=Stored(trials[0].read.currents, unrelated))
    results = analysed(trials)
    assert [row.measures.band_passed for row in results.trials] == [True] + [False] * 7
    assert results.comparisons[0].n == 3
    assert "band-passed" in statement(results)[0]


def test_noise_that_is_only_partly_removed_is_still_subtracted_before_the_band_pass():
    trials = experiment(2)
    trials[0].read.noise += np.random.default_rng(0).normal(0, 0.006, (COUNT, 2))
    for row in analysed(trials).trials:
        assert row.measures.band_passed
        assert row.measures.qualities[0].gain == pytest.approx(1e-3, rel=0.05)


def test_a_fixed_order_is_said_beside_the_finding(tmp_path):
    output = results_json(analyse_runs([make_run(tmp_path / "a.labsync")]))
    assert "fixed order" in output["statement"][0]
    assert all(one["doubts"] for one in output["comparisons"])
    assert output["controls"]["order"] is None


def test_the_order_of_separate_files_is_judged_by_what_they_tell():
    def doubts(trials, source):
        (one,) = analysed(
            [replace(one, source=source(one), start_s=0) for one in trials]
        ).comparisons
        return " ".join(one.doubts)

    listed = experiment(3)
    alternating = [listed[k] for k in (0, 1, 3, 2, 4, 5)]
    assert "came in a fixed order" in doubts(alternating, lambda one: one.condition)
    assert doubts(alternating, lambda one: f"{one.label} {one.condition}") == ""


def test_a_declared_test_leads_the_statement_with_its_own_caution(tmp_path):
    text = edited(PROTOCOL, ("[noise]", '[test]\ncompare = ["uncorrelated", "common"]\n[noise]'))
    text += '[[pairs]]\nelectrodes = [5, 6]\ncross_resistance = "open"\n'
    output = results_json(analyse_runs([make_run(tmp_path / "a.labsync", protocol_text=text)]))
    declared, others, plain, *_ = output["statement"]
    assert declared.startswith("Declared test, at 50 mV: R² is higher with uncorrelated noise")
    assert "fixed order" in declared
    assert "exploratory" in others
    assert "Holm p" in plain
    assert output["declared_test"]["p"] == pytest.approx(output["comparisons"][0]["p"], rel=1e-3)


def test_unnamed_cells_of_different_days_are_not_merged_in_silence(tmp_path):
    def said(cell, *days):
        facts = {"simulated": False, "cell": cell, "balanced": True}
        runs = [
            make_run(tmp_path / f"{cell}{day}.labsync", started=f"2026-01-{day}:00:00", **facts)
            for day in days
        ]
        return "name no cell" in statement(analyse_runs(runs))[0]

    assert said("Made up", "01T09", "08T09")
    assert not said("Made up", "02T09", "02T15")
    assert not said("array 7", "01T09", "08T09")


def test_a_run_under_another_identity_counts_once(tmp_path):
    first = make_run(tmp_path / "a.labsync", balanced=True)
    (tmp_path / "again").mkdir()
    second = make_run(tmp_path / "again" / "a.labsync", balanced=True, run_id="2", cell="other")
    assert analyse_runs([first, second]).comparisons == analyse_runs([first]).comparisons


def test_an_unfinished_run_is_interim_and_a_look_at_a_blind_one_is_reported(tmp_path):
    path = make_run(tmp_path / "a.labsync", stopped=True, blind=True)
    add_note(path, "Topped up")
    results = analyse_runs([shutil.move(path, tmp_path / "b.labsync")])
    assert "interim" in statement(results)[0]
    assert "looked at 1 time" in results.warnings[-2]
    assert "Topped up" in results.notes[0]
    assert "was looked at" in results.notes[1]
