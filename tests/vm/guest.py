"""A Debian machine in QEMU. Every command given to it runs there, and none on this machine."""

import base64
import json
import platform
import shlex
import socket
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

# A limit is only there so that nothing hangs. Emulation on a busy machine can be very slow.
PATIENCE_S = 300

_MACHINES = {
    "x86_64": ("qemu-system-x86_64 -machine pc", "ttyS0"),
    "aarch64": ("qemu-system-aarch64 -machine virt -cpu cortex-a53", "ttyAMA0"),
}
_KERNEL_OPTIONS = (
    "root=/dev/vda rootfstype=ext4 rw panic=-1 no_timer_check mitigations=off loglevel=5 "
    "modprobe.blacklist=i2c_piix4,ata_piix,ata_generic,floppy,psmouse,pcspkr,kvm_amd,kvm_intel "
    f"systemd.default_timeout_start_sec={PATIENCE_S} "
    "systemd.show_status=error systemd.mask=getty.target batteryd_test_guest"
)


class Done(NamedTuple):
    status: int
    output: str


class GuestLostError(Exception):
    pass


class Guest:
    def __init__(self, image, folder):
        self._image, self._folder = Path(image).resolve(), folder
        self._qemu = self._socket = self._answers = None
        self._requests = 0
        self.transcript = []
        overlay = ["-f", "qcow2", "-F", "raw", "-b", self._image / "disk", folder / "disk"]
        subprocess.run(["qemu-img", "create", "-q", *overlay], check=True)

    @property
    def is_on(self):
        return self._qemu is not None and self._qemu.poll() is None

    def console(self):
        """What it has printed since it was last switched on."""
        return (self._folder / "console").read_text(errors="replace")

    def switch_on(self):
        self.pull_the_plug()
        qemu, console = _MACHINES[platform.machine()]
        self._socket, far_end = socket.socketpair()
        self._answers = self._socket.makefile("rb")
        with far_end:
            options = f"""
                -accel tcg -m 1024 -nodefaults -display none -nic none -no-reboot
                -serial file:console -drive file=disk,if=virtio,cache=unsafe
                -device virtio-rng-pci -device virtio-serial-pci
                -chardev socket,id=agent,fd={far_end.fileno()}
                -device virtserialport,chardev=agent,name=agent"""
            boot = ["-kernel", self._image / "kernel", "-initrd", self._image / "initrd"]
            boot += ["-append", f"console={console} {_KERNEL_OPTIONS}"]
            self._qemu = subprocess.Popen(
                ["setpriv", "--pdeathsig=KILL", *qemu.split(), *options.split(), *boot],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
            )
        self._answer(0, 2 * PATIENCE_S)
        self.attempt("systemctl is-system-running --wait")

    def wait_until_off(self):
        try:
            self._qemu.wait(PATIENCE_S)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"the guest is still on after {PATIENCE_S} s") from None

    def pull_the_plug(self):
        if self._qemu is not None:
            self._qemu.kill()
            self._qemu.wait()
            self._answers.close()
            self._socket.close()
            self._qemu = None

    def attempt(self, command, user="root", given=b""):
        if not self.is_on:
            raise GuestLostError("the guest is off")
        if user != "root":
            home = f"/home/{user}" if user == "pi" else "/"
            command = f"cd {home}; runuser -u {user} -- bash -ec {shlex.quote(command)}"
        self._requests += 1
        request = {"id": self._requests, "command": command, "seconds": PATIENCE_S}
        request["input"] = base64.b64encode(given).decode()
        self._socket.settimeout(PATIENCE_S)
        self._socket.sendall(json.dumps(request).encode() + b"\n")
        answer = self._answer(self._requests, PATIENCE_S + 30)
        done = Done(answer["status"], answer["output"].strip())
        entry = f"$ {command}\n{done.output}".strip() + f"\n[{done.status}]" * bool(done.status)
        if self.transcript[-1:] != [entry]:
            self.transcript.append(entry)
        return done

    def run(self, command, user="root", given=b""):
        """The output of a command that must succeed."""
        done = self.attempt(command, user, given)
        assert done.status == 0, f"`{command}` ended with {done.status}: {done.output}"
        return done.output

    def wait_for(self, command, user="root"):
        """The output of a command, when it first succeeds."""
        deadline = time.monotonic() + PATIENCE_S
        while (done := self.attempt(command, user)).status:
            assert time.monotonic() < deadline, f"`{command}` still fails: {done.output}"
            time.sleep(1)
        return done.output

    def put(self, path, content, mode=0o644):
        data = content.encode() if isinstance(content, str) else content
        self.run(f"install -D -m {mode:o} /dev/stdin {path}", given=data)

    def _answer(self, number, seconds):
        self._socket.settimeout(seconds)
        try:
            for answer in map(json.loads, self._answers):
                if answer["id"] == number:
                    return answer
        except (OSError, ValueError) as error:
            self.pull_the_plug()
            raise GuestLostError(f"the guest does not answer: {error}") from None
        raise GuestLostError("the guest went off")
