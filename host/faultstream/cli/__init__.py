"""The `faultstream` command. Every failure becomes a message and an exit status here."""

import io
import os
import sys
from collections.abc import Sequence

from faultstream.cli.arguments import parse
from faultstream.cli.terminal import complain
from faultstream.core.errors import FaultstreamError

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command, arguments = parse(sys.argv[1:] if argv is None else argv)
        status = command(arguments)
        sys.stdout.flush()
    except FaultstreamError as error:
        complain("error", str(error))
        return error.exit_status
    except KeyboardInterrupt:
        complain("stopped", "interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (MemoryError, OSError) as error:
        complain("error", str(error) or "out of memory")
        return 1
    except Exception as error:
        if os.environ.get("FAULTSTREAM_TRACEBACK"):
            raise
        complain(
            "error",
            f"a fault in Faultstream itself ({type(error).__name__}: {error})\n"
            "Please report it. FAULTSTREAM_TRACEBACK=1 shows where it happened.",
        )
        return 1
    return status
