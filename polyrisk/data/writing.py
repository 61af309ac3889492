"""Files are written whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".polyrisk-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(f"could not write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
