"""Classifying beside one busy process, as a ratio to classifying alone. Close all else first."""

import random
import subprocess
import sys
from functools import partial

from ap_ml.stance.backends.frozen import FrozenEncoder
from ap_platform.study.settings import Student
from benchmarks.common import timed

_WORDS = ["we", "should", "all", "wear", "masks", "when", "the", "shops", "are", "open", "again"]


def main() -> None:
    rng = random.Random(0)
    texts = [" ".join(rng.choices(_WORDS, k=rng.randrange(10, 60))) for _ in range(400)]
    read = partial(FrozenEncoder(Student().model, 128, "auto").vectors, texts, "masking")
    read()
    alone, _ = timed(read)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            beside, _ = timed(read)
        finally:
            busy.kill()
    print(
        f"Beside a busy process, classifying takes {beside / alone:.2f}x as long ({alone:.1f} s)."
    )


if __name__ == "__main__":
    main()
