"""Speed and memory of the real daemon, beside its rivals and its targets."""
