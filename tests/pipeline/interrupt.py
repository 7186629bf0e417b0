"""Run as a script on a study: have each stage killed, then run out of disk, and then finish.

Each attempt is a fork, which saves importing everything again.
"""

import os
import resource
import signal
import sys

import sklearn.linear_model  # noqa: F401

from ap_platform.errors import plain_message
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study, locked

FOLDER = sys.argv[1]


def attempt(stage, prepare):
    if not (child := os.fork()):
        try:
            with locked(Study.open(FOLDER).folder):
                stamps = stamps_of(Study.open(FOLDER))
                prepare()
                stamps.build(stamps.maker[stage])
        except Exception as error:
            print(stage, plain_message(error) or repr(error), flush=True)
            os._exit(1)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def die_before_the_first_rename():
    os.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))


study = Study.open(FOLDER)
for stage in stamps_of(study).out_of_date(sys.argv[2:]):
    name, published = stage.outputs[0], (study.warehouse.read_bytes(), study.report.read_bytes())
    assert attempt(name, die_before_the_first_rename) == -signal.SIGKILL, name
    if name in ("tweets", "tweet_stances", "warehouse"):
        assert attempt(name, fill_the_disk) == 1, name
    assert (study.warehouse.read_bytes(), study.report.read_bytes()) == published, name
    assert attempt(name, lambda: None) == 0, name
    print(name, "survived", flush=True)
