"""Where each block of features lies in a row, and what to call it."""

from collections.abc import Iterator

from streamcdt.motion.features import BLOCKS
from streamcdt.motion.features.layout import Block

_SIGNALS = {
    "motion": "gravity-free motion",
    "shortfall": "weightlessness",
    "excess": "force above 1 g",
    "magnitude": "total acceleration",
    "vertical": "vertical motion",
    "horizontal": "horizontal motion",
    **{axis: f"the {axis} axis" for axis in "xyz"},
}
_KINDS = {
    "scale": "length and strength of the motion",
    "time": "timing and amount of {}",
    "signed time": "timing of pushes along {}",
    "amplitude": "range of {}",
    "spectrum": "frequencies in {}",
    "rhythm": "rhythm of {}",
    "slope": "rate of change of {}",
    "peak": "{} around the peak",
    "template": "course of {}",
    "shape": "shape of the path",
    "turning": "how the sensor turned",
    "lightest stretch": "the most weightless stretch",
    "posture": "which way the sensor faced",
}


def blocks_in(width: int) -> Iterator[tuple[Block, slice]]:
    at = 0
    for block in BLOCKS:
        if at >= width:
            return
        yield block, slice(at, at + block.size)
        at += block.size


def signal_name(signal: str) -> str:
    return _SIGNALS.get(signal, signal)


def block_name(block: Block) -> str:
    return _KINDS.get(block.kind, block.kind + " of {}").format(signal_name(block.signal))
