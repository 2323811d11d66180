"""The test that runs declared in their protocols, before their first sample."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from labsync.analysis.sequential import Rule
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.storage.run_reader import RunReader

#: A run's facts: the paths of the runs that it continues, by their ids, and that its test ended it.
EARLIER_RUNS, ENDED_BY_TEST = "earlier runs", "ended by its test"


@dataclass(frozen=True)
class Question:
    """Runs with equal questions can share one test."""

    a: str
    b: str
    amplitude_v: float
    #: "plain" or "adjusted".
    estimate: str
    rule: Rule


@dataclass(frozen=True)
class Part:
    """One run's share in the test."""

    path: Path | None
    #: Its first so many pairs are played at the test's amplitude, each so many times.
    pairs: int
    trials: int
    ended_by_test: bool = False


@dataclass(frozen=True)
class Declaration:
    question: Question
    #: In the order in which they began.
    parts: tuple[Part, ...]
    #: The runs with which the test began, if they were not given.
    missing: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def question_of(protocol: Protocol, found_pairs: int | None = None) -> Question | None:
    """A cell in which fewer pairs were found than wanted shortens the test, before any trial."""
    if (test := protocol.test) is None:
        return None
    amplitudes = protocol.noise.amplitudes
    most = test.most_pairs(amplitudes, protocol.pair_counts)
    if found_pairs and not test.pairs:
        most = min(most, found_pairs)
    rule = Rule(most, test.looks, test.alpha, test.spending, test.futility)
    a, b = test.compare
    return Question(a, b, test.amplitude_among(amplitudes), test.estimate, rule)


def part_of(
    protocol: Protocol, question: Question, path: Path | None = None, ended_by_test: bool = False
) -> Part:
    pairs = protocol.pair_counts[protocol.noise.amplitudes.index(question.amplitude_v)]
    trials = len(protocol.noise.conditions) * protocol.schedule.repeats
    return Part(path, pairs, trials, ended_by_test)


def declaration_of(runs: Sequence[RunReader]) -> Declaration | None:
    """That of the earliest run which has one. Later runs join it if they declare the same."""
    declaring = sorted(_declaring(runs), key=lambda one: _order(one[0]))
    if not declaring:
        return None
    first, protocol, wanted = declaring[0]
    joined = [(run, protocol) for run, protocol, question in declaring if question == wanted]
    found = first.fact("pairs")
    question = question_of(protocol, len(found) if isinstance(found, list) else None) or wanted
    parts = tuple(
        part_of(protocol, question, run.path.resolve(), bool(run.fact(ENDED_BY_TEST)))
        for run, protocol in joined
    )
    given = {run.header.run_id for run, _ in joined}
    earlier = {key: path for run, _ in joined for key, path in _earlier(run).items()}
    remarks = []
    if others := [run.path.name for run in runs if run.header.run_id not in given]:
        remarks.append(f"It leaves out {listed(others)}, for which it was not declared.")
    missing = tuple(path for key, path in earlier.items() if key not in given)
    return Declaration(question, parts, missing, tuple(remarks))


def _declaring(runs: Sequence[RunReader]) -> Iterator[tuple[RunReader, Protocol, Question]]:
    for run in runs:
        if run.header.kind == "experiment":
            with suppress(InputError):
                protocol = parse_protocol(run.header.protocol_text).value
                if question := question_of(protocol):
                    yield run, protocol, question


def _earlier(run: RunReader) -> dict[str, str]:
    found = run.fact(EARLIER_RUNS)
    return found if isinstance(found, dict) else {}


def _order(run: RunReader) -> tuple[float, int, str]:
    """The order in which the files were given must not choose the result."""
    started = 0.0
    with suppress(ValueError):
        started = datetime.fromisoformat(run.header.started).timestamp()
    return started, len(_earlier(run)), run.header.run_id
