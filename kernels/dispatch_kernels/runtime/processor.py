"""Names the processor that the kernels are compiled for."""

import platform

from llvmlite.binding import get_host_cpu_features, get_host_cpu_name


def processor_name() -> str:
    """Return the architecture and LLVM's name for this processor, such as `x86_64 znver3`."""
    return f"{platform.machine()} {get_host_cpu_name()}"


def processor_features() -> str:
    """Return the instruction sets. A virtual machine may hide some of those of its processor."""
    try:
        return str(get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot read them on every system.
        return ""
