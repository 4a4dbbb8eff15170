"""Usage: drive.py LIBRARY URL. Plays the last second of a track through ctypes, and says what it got."""

import ctypes
import sys
import time

EXACT = 2
ENDED = 5
OnState = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int32, ctypes.c_void_p)


class Options(ctypes.Structure):
    """The fields after these are left out, as an older caller would leave them out."""

    _fields_ = [(name, ctypes.c_uint32) for name in "size flags channels buffer_ms reconnect_ms reserved".split()] + [
        ("on_state", OnState)
    ]


def main(path: str, url: str) -> int:
    library = ctypes.CDLL(path)
    library.ghostnote_pull_float.restype = ctypes.c_size_t
    states: list[int] = []
    player = ctypes.c_void_p()

    def on_state(_player: int, state: int, _user: int) -> None:
        if not states:
            library.ghostnote_seek(player, ctypes.c_int64(5000))
        states.append(state)

    options = Options(size=ctypes.sizeof(Options), flags=EXACT, channels=1, on_state=OnState(on_state))
    if library.ghostnote_open(url.encode(), ctypes.byref(options), ctypes.byref(player)) != 0:
        return 1
    block = (ctypes.c_float * 4096)()
    frames = 0
    while max(states, default=0) < ENDED:
        frames += library.ghostnote_pull_float(player, block, ctypes.c_size_t(len(block)))
        time.sleep(0.01)
    title = ctypes.create_string_buffer(256)
    library.ghostnote_get_title(player, title, ctypes.c_size_t(len(title)))
    sys.stdout.buffer.write(title.value + f": {frames} frames, states {' '.join(map(str, states))}\n".encode())
    return int(library.ghostnote_close(player))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
