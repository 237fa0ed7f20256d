"""Writes this folder's records. Run it only with version 0.1.0 installed, from commit bbd3fd5.

A model holds pandas objects, so the pickles are written once for each major version of pandas.
"""

import gzip
import json
import pickle
import warnings
from pathlib import Path

import calls
import pandas as pd

HERE = Path(__file__).parent


def write(name, content):
    (HERE / name).write_bytes(gzip.compress(content, mtime=0))


warnings.simplefilter("ignore")
answers = {name: calls.attributes(call()) for name, call in calls.calls()}
write("answers.json.gz", json.dumps([answers, calls.signatures()]).encode())
stored = {
    name: (pickle.dumps(value), calls.attributes(value), calls.uses(value))
    for name, value in calls.stored().items()
}
write(f"stored-pandas{pd.__version__.split('.')[0]}.pickle.gz", pickle.dumps(stored))
