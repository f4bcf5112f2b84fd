"""Writes outputs whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path

from faultstream.core.errors import FaultstreamError, Location


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """No file changes until all are on disk beside their places. Folders are made as needed."""
    drafts: dict[Path, Path] = {}
    path = None
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # a pipe or a device must not be replaced by a file
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = drafts[target] = target.with_name(f".{os.urandom(8).hex()}.part")
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise FaultstreamError(f"cannot write: {error.strerror}", Location(str(path))) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
