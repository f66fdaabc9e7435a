import numpy as np

from benchmarks.accuracy import segmentation


def test_gestures_are_cut_where_people_marked_them(data):
    assert np.mean(segmentation.gestures_matched(data)) >= 0.75


def test_a_sensor_lying_still_makes_no_episode():
    assert segmentation.still_episodes(sensors=10) == 0
