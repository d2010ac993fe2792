"""The CPUs that a library can be made for, and the tools that build and run a program for each."""

from dataclasses import dataclass, replace

HOST = "host"


@dataclass(frozen=True)
class Tools:
    compiler: str
    flags: str
    emulator: str
    """A command, which the program's name follows."""
    packages: str
    """Debian's, that hold them."""


@dataclass(frozen=True)
class Target:
    found_in: str
    tools: Tools
    triple: str = ""
    """Empty for this machine."""
    unit: str = ""
    """The kernels' vector unit. Empty for the one that Python uses here."""
    instructions: str = ""
    """The file that puts this CPU's instructions in place of the portable ones."""

    @property
    def is_bare(self) -> bool:
        """It has no operating system."""
        return "-none-" in self.triple

    @property
    def alignment(self) -> int:
        """Of buffers, in bytes. A vector should not straddle two cache lines."""
        return 8 if self.is_bare else 64


def _linux(found_in: str) -> Target:
    tools = Tools("aarch64-linux-gnu-gcc", "-static", "qemu-aarch64", "gcc-aarch64-linux-gnu qemu-user")
    return Target(found_in, tools, "aarch64-unknown-linux-gnu", "portable", "neon.ll")


def _cortex_r(found_in: str, core: str) -> Target:
    flags = f"-mcpu={core} -mthumb --specs=rdimon.specs -Wl,-z,noexecstack"
    tools = Tools("arm-none-eabi-gcc", flags, "qemu-arm -cpu cortex-r5", "gcc-arm-none-eabi qemu-user")
    return Target(found_in, tools, "thumbv7r-unknown-none-eabihf", "pairs", "dsp.ll")


def _cortex_m(found_in: str, core: str, board: str) -> Target:
    """QEMU runs these only as a whole board."""
    like = _cortex_r(found_in, core)
    tools = Tools(
        like.tools.compiler,
        f"{like.tools.flags} -Wl,--section-start=.vectors=0,-u,vectors mps2.c",
        f"qemu-system-arm -M {board} -display none -nic user,restrict=on -semihosting -kernel",
        "gcc-arm-none-eabi qemu-system-arm",
    )
    return replace(like, tools=tools, triple="thumbv7em-unknown-none-eabihf")


TARGETS = {
    HOST: Target("this machine", Tools("cc", "", "", "gcc")),
    "cortex-a72": _linux("Raspberry Pi 4"),
    "cortex-a76": _linux("Raspberry Pi 5"),
    "cortex-a57": _linux("Jetson Nano, TX1 and TX2"),
    "carmel": _linux("Jetson Xavier"),
    "cortex-a78": _linux("Jetson Orin"),
    "cortex-m4": _cortex_m("TI's IWRL6432, and many microcontrollers", "cortex-m4", "mps2-an386"),
    "cortex-m7": _cortex_m("STM32H7, i.MX RT and others", "cortex-m7", "mps2-an500"),
    "cortex-r4": _cortex_r("TI's xWR16xx, xWR18xx and xWR6xxx", "cortex-r4"),
    "cortex-r5": _cortex_r("TI's AWR294x and AM273x", "cortex-r5"),
}
