"""Describes an exception that a user's code raised, without a traceback."""

import re
import traceback
from pathlib import Path

from dispatch_ray.core.errors import DispatchRayError
from dispatch_ray.core.user_code.libraries import is_users_file


def describe_failure(error: BaseException) -> str:
    """Name an exception, and the last line of the user's own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    user_frames = [frame for frame in frames if is_users_file(frame.filename)]
    place = ""
    if user_frames:  # code that was sent to a worker has lost its file's name
        file, last = Path(user_frames[-1].filename).name, user_frames[-1]
        place = f" ({last.name if file.startswith('<') else file}, line {last.lineno})"
    text = " ".join(re.sub(r"\x1b\[[\d;]*m", "", str(error)).split())[:600]
    kind = "an error" if isinstance(error, DispatchRayError) else type(error).__name__
    return f"{kind}: {text}{place}" if text else kind + place
