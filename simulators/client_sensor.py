"""Send simulated motions in real time through streamcdt's client: python client_sensor.py [ENDPOINT [MOTION ...]]"""

import sys
import time

from streamcdt.client import Sensor
from streamcdt.protocol import DEFAULT_LISTEN
from streamcdt.simulation import Performer

PACKET = 10

endpoint = sys.argv[1] if len(sys.argv) > 1 else DEFAULT_LISTEN
performer = Performer(seed=1)

with Sensor("example", endpoint) as sensor:
    began = time.monotonic()
    for motion in sys.argv[2:] or ["stroke", "drop"]:
        print(motion)
        take = performer.perform(motion)
        for first in range(0, len(take.t), PACKET):
            t, xyz = take.t[first : first + PACKET], take.xyz[first : first + PACKET]
            time.sleep(max(0.0, began + t[-1] - time.monotonic()))
            sensor.send(xyz, t=float(t[0]), rate=performer.sensor.rate)
