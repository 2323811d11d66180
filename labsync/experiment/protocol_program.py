"""The program of an experiment: find the pairs, then wire and play each batch."""

from dataclasses import replace

from labsync.engine.session import Session
from labsync.experiment.feedback_delay import feedback_settings
from labsync.experiment.feedback_probe import set_up_feedback
from labsync.experiment.stopping import Stopping
from labsync.experiment.survey.facts import remember
from labsync.experiment.survey.onset_settings import must_measure_pairs
from labsync.protocol.noise import load_filter
from labsync.protocol.schedule import build_schedule, listed_pairs
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.protocol.steps import Pair
from labsync.rig.profile import Profile


def play_experiment(session: Session) -> None:
    protocol = parse_protocol(session.header.protocol_text).value
    session.retries = protocol.schedule.retries
    stopping = Stopping(session, protocol)
    if protocol.feedback:
        session.load_feedback()
    pairs = _find_pairs(session, protocol)
    if protocol.noise.correlation_time:
        session.think(load_filter, "Preparing the noise")
    schedule = build_schedule(protocol, pairs, session.profile.pair_capacity, session.header.seed)
    if wanted := feedback_settings(protocol):
        set_up_feedback(session, wanted, protocol.potential, sum(b.duration_s for b in schedule))
    for batch in schedule:
        if not session.is_done(batch.steps):
            later_s = sum(later.duration_s for later in schedule[batch.number :])
            session.wire(batch.pairs)
            session.play(batch.steps, later_s)
        if batch is not schedule[-1] and stopping.is_settled(batch.number):
            break


def known_pairs(protocol: Protocol, profile: Profile, seed: int) -> list[Pair]:
    """The listed pairs, or else those that the profile's simulated cell chooses for itself."""
    if protocol.pairing is None:
        return listed_pairs(protocol)
    from labsync.rig.simulated.pairing import own_pairs

    pairs = own_pairs(profile, protocol.pairing, protocol.potential, seed)
    return [replace(pair, feedback=protocol.feedback is not None) for pair in pairs]


def _find_pairs(session: Session, protocol: Protocol) -> list[Pair]:
    header, measured = session.header, None
    if must_measure_pairs(protocol, session.profile):
        from labsync.experiment.survey.onset_program import measure_pairs

        measured = measure_pairs(session, protocol)

    def choose() -> list[Pair]:
        return measured or known_pairs(protocol, session.profile, header.seed)

    return remember(session, "pairs", list[Pair], choose, "Choosing the pairs")
