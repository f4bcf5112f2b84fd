"""The `faultstream` command as a process of its own."""

import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def console() -> int:
    # Imports and readers make many objects and little garbage, so Python's default wastes time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from faultstream.cli import main

    status = main()
    gc.freeze()  # the last collection, at exit, would free only what the system is about to
    return status


if __name__ == "__main__":
    sys.exit(console())
