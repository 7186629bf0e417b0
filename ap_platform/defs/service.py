"""Run one of Dagster's programs for as long as the UI's process lives: OWNER PROGRAM ARGUMENT…"""

import sys
from importlib.metadata import entry_points

from ap_platform.parallel.processes import end_with

if __name__ == "__main__":
    end_with(int(sys.argv[1]))
    del sys.argv[:2]
    # By its entry point, since the program's file need not be on the PATH.
    entry_points(group="console_scripts")[sys.argv[0]].load()()
