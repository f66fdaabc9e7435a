"""The compiled core: timing, energy signals, segmentation and features. Internal; `streamcdt.engine` drives it."""
