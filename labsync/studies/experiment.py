"""The program of an experiment: find the pairs, then wire and play each batch."""

from dataclasses import asdict

from labsync.engine.session import Session
from labsync.protocol.noise import load_filter
from labsync.protocol.schedule import build_schedule, listed_pairs
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.protocol.steps import Pair


def play_experiment(session: Session) -> None:
    protocol = parse_protocol(session.header.protocol_text).value
    session.retries = protocol.schedule.retries
    if protocol.noise.correlation_time:
        session.think(load_filter, "Preparing the noise")
    pairs = _find_pairs(session, protocol)
    schedule = build_schedule(protocol, pairs, session.profile.pair_capacity, session.header.seed)
    for batch in schedule:
        if not session.is_done(batch.steps):
            later_s = sum(later.duration_s for later in schedule[batch.number :])
            session.wire(batch.pairs)
            session.play(batch.steps, later_s)


def must_measure_pairs(protocol: Protocol, simulated: bool) -> bool:
    """True if the run starts with a survey and a search for each pair's onset of locking."""
    return protocol.pairing is not None and (protocol.pairing.method == "measure" or not simulated)


def _find_pairs(session: Session, protocol: Protocol) -> list[Pair]:
    def choose() -> list[Pair]:
        if protocol.pairing is None:
            return listed_pairs(protocol)
        from labsync.rig.simulated.pairing import own_pairs

        return own_pairs(session.profile, protocol.pairing, protocol.potential, session.header.seed)

    kept = session.remember("pairs", lambda: list(map(asdict, choose())), "Choosing the pairs")
    return [Pair(pair["number"], tuple(pair["electrodes"]), pair["cross_ohm"]) for pair in kept]
