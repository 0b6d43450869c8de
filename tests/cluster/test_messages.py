"""What the driver sends to a worker."""

import pickle
import subprocess
import sys

import numpy as np

# In a new process, nothing else has imported `numpy.rec`.
SENDER = """
import sys
import numpy as np
from dispatch_ray.cluster.handle import encode

sys.stdout.buffer.write(encode(print, np.ones(1, [("cost", float)]).view(np.recarray)))
"""


def test_a_record_array_arrives_as_one():
    sent = subprocess.run([sys.executable, "-c", SENDER], capture_output=True, check=True).stdout
    _, (records,) = pickle.loads(sent)
    assert type(records) is np.recarray
    assert records[0].cost == 1
