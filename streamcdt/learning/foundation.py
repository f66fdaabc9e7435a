"""What the starter model ships: classes known by their statistics alone, for a user's examples to build on."""

from dataclasses import dataclass
from functools import cache
from importlib import resources

from streamcdt.motion import features as feature_bank
from streamcdt.motion.compiler import Floats

from .archive import moments_in, pack, unpack
from .calibration import Calibration, Group
from .moments import Moments


@dataclass(frozen=True)
class Foundation:
    moments: Moments[Group]
    calibration: Calibration
    early_weights: Floats
    shrinkage: float
    floor: float
    digest: str

    def to_bytes(self) -> bytes:
        header = {name: getattr(self, name) for name in ("calibration", "shrinkage", "floor", "digest")}
        return pack({**header, "features_version": feature_bank.VERSION}, self.moments, early=self.early_weights)


@cache
def starter_foundation() -> Foundation:
    header, arrays = unpack(resources.files("streamcdt.starter").joinpath("starter.npz").read_bytes())
    settings = header["shrinkage"], header["floor"], header["digest"]
    return Foundation(moments_in(header, arrays), Calibration(*header["calibration"]), arrays["early"], *settings)
