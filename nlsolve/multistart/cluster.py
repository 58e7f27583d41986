"""Connects to a Dask cluster."""

from typing import Any

from nlsolve.errors import NlsolveError

_CONNECTION_SECONDS = 10


def connect(address: str, wanted_by: str) -> Any:
    """A Dask client. `wanted_by` is the option to blame if Dask is not installed."""
    try:
        import distributed
    except ImportError:
        raise NlsolveError(
            f"{wanted_by} needs Dask: install nlsolve with its extra, [dask]"
        ) from None
    try:
        distributed.comm.get_address_host_port(address)  # a client that fails here cannot close
        return distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NlsolveError(f"cannot reach the scheduler at {address}: {error}") from None
