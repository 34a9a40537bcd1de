"""The two ways to send a power supply's uevent. Each raises `OSError` if it is refused."""

import os
import socket
import struct
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

_NETLINK_KOBJECT_UEVENT = 15
_NLMSG_MIN_TYPE, _NLM_F_REQUEST_ACK = 16, 1 | 4
_NLMSGHDR = struct.Struct("=IHHII")
_UDEV_GROUP, _UDEV_MAGIC, _UDEV_HEADER_BYTES = 2, 0xFEEDCAFE, 40
_SUBSYSTEM_HASH = {"little": 0xB1ACBCCA, "big": 0x69E46D3F}[sys.byteorder]  # MurmurHash2


def send_as_kernel(action: str, devpath: str, keys: Sequence[str]) -> None:
    """The kernel broadcasts this as its own, so udev rules fire. At most 2,048 bytes."""
    body = f"{action}@{devpath}\0".encode() + _body(action, devpath, keys)
    header = _NLMSGHDR.pack(_NLMSGHDR.size + len(body), _NLMSG_MIN_TYPE, _NLM_F_REQUEST_ACK, 0, 0)
    with _netlink() as netlink:
        netlink.sendto(header + body, (0, 0))
        [code] = struct.unpack_from("=i", netlink.recv(4096), _NLMSGHDR.size)
    if code:
        raise OSError(-code, os.strerror(-code))


def send_as_udev(action: str, devpath: str, keys: Sequence[str]) -> None:
    """Straight to udevd's listeners, such as UPower. No rule fires, and no udevd is needed."""
    body = _body(action, devpath, [*keys, f"SEQNUM={time.monotonic_ns()}"])
    header = (
        struct.pack(">8sI", b"libudev", _UDEV_MAGIC)
        + struct.pack("=3I", _UDEV_HEADER_BYTES, _UDEV_HEADER_BYTES, len(body))
        + struct.pack(">4I", _SUBSYSTEM_HASH, 0, 0, 0)  # what listeners filter by
    )
    with _netlink() as netlink, suppress(ConnectionRefusedError):
        netlink.sendto(header + body, (0, _UDEV_GROUP))  # the kernel refuses its own copy


def _netlink() -> socket.socket:
    kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
    return socket.socket(socket.AF_NETLINK, kind, _NETLINK_KOBJECT_UEVENT)


def _body(action: str, devpath: str, keys: Sequence[str]) -> bytes:
    lines = f"ACTION={action}", f"DEVPATH={devpath}", "SUBSYSTEM=power_supply", *keys
    return "".join(f"{line}\0" for line in lines).encode()
