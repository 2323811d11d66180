"""NI's errors, as sentences that say what to do, sorted into passing and fatal."""

from collections.abc import Iterator
from contextlib import contextmanager

import grpc
from nidaqmx import errors

from labsync.rig.contract import RigError, StreamBroken

NO_ROOM_TO_WRITE = -200292
READ_TIMED_OUT = -200284
NOT_SUPPORTED = (-200197, -200452)
BARRED_BY_WATCHDOG = -201229
NO_WATCHDOG = -200662
NEEDS_EVERY_LINE = -201481
RESERVED = (-50103, -200022, -201105)
WATCHDOG_EXPIRED = (-201478, -201434, -200678, -200681, -200712, -200644)

_BROKEN = {
    (-200279, -200361, -200010, -200222, -200283, -200613, -200714): (
        "The input overran: samples were not read in time"
    ),
    (-200019,): "A conversion started before the last had ended, as after a glitch on the clock",
    (-200290, -200291, -200621, -200016, -200018): (
        "The output ran dry: its samples were not written in time"
    ),
    (-209800, -209801, -209802, -209803): "The feedback missed its sample",
    (READ_TIMED_OUT,): "No samples came: the sample clock stopped or does not reach the inputs",
    (NO_ROOM_TO_WRITE,): "The output took no more samples: its clock has stopped",
}
_FATAL = {
    (-200220,): "A device of the profile does not exist. `labsync doctor` lists those that do",
    (-200170,): "A channel of the profile does not exist. `labsync doctor` names it",
    (-89125,): (
        "The sample clock has no route between the devices. Fit an RTSI cable and register it in "
        "NI MAX, or lay a wire and name its ends in [daq] clock_out and clock_in"
    ),
    RESERVED: "Another program holds the device. Close it, and any test panel in NI MAX",
    (-88705, -88708, -88709, -88710, -201003, -50405): (
        "The device is gone. Check its cable and its power"
    ),
    (-201390, -201389): (
        "The network connection to the chassis was lost. Check its cable, power and switch"
    ),
    (-201388,): "The network chassis is not reserved for this computer. Reserve it in NI MAX",
    (-201420,): (
        "Another computer has reserved the network chassis. Release it there, or reserve it for "
        "this one in NI MAX"
    ),
    WATCHDOG_EXPIRED: (
        "The device's watchdog took the outputs to their safe state, and the device does nothing "
        "more until it is reset. `labsync safe` resets it, as does the next run"
    ),
    (NEEDS_EVERY_LINE,): "The device wants a state for every line of the port or module",
    (-200561,): "A potential lies outside the outputs' range. Check their gain and range",
    (-200077, -200081, -200332): "The device cannot take this rate, range or terminal",
}
_NO_DRIVER = (
    "The NI-DAQmx driver is not installed. Install it from ni.com/downloads (or with "
    "`python -m nidaqmx installdriver`), and restart the computer. NI offers it for Windows and "
    "Linux; from any other system, name NI's gRPC device server in [daq] server. "
    "To rehearse without hardware, use --rig emulated."
)


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except errors.Error as error:
        raise explain(error) from error


def explain(error: Exception) -> RigError:
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return RigError(_NO_DRIVER)
    if isinstance(error, errors.RpcError):
        # A server that is merely late gets the chance of a new stream.
        late = error.rpc_code == grpc.StatusCode.DEADLINE_EXCEEDED
        return (StreamBroken if late else RigError)(
            f"The device server does not answer ({error.description[:120]}). "
            "Check that it runs, and [daq] server in the profile."
        )
    code = getattr(error, "error_code", 0)
    # The driver's own text names the device, channel or property at fault.
    lines = [line for line in str(error).splitlines() if line and "Status Code" not in line]
    original = f"NI-DAQmx error {code}: {' '.join(lines)[:400].rstrip('.')}"
    for kind, meanings in ((StreamBroken, _BROKEN), (RigError, _FATAL)):
        for codes, meaning in meanings.items():
            if code in codes:
                return kind(f"{meaning}. ({original})")
    return RigError(f"{original}.")
