"""Samples from brokers, serial ports and pipes, passed on to a daemon. Notes go to the logger `streamcdt.bridge`."""
