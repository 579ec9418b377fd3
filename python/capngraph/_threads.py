"""What the native module asks about the calling thread."""

import threading


def is_main_thread() -> bool:
    """Whether Python runs signal handlers on this thread."""
    return threading.get_ident() == threading.main_thread().ident
