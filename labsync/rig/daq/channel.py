"""A gRPC channel for large blocks, straight to its server."""

from typing import Any

import grpc

_OPTIONS = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_receive_message_length": -1,
    # Else a new channel inherits the wait that an old one's failure has earned.
    "grpc.use_local_subchannel_pool": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 200,
}


def open_channel(address: str) -> Any:
    return grpc.insecure_channel(address, options=list(_OPTIONS.items()))
