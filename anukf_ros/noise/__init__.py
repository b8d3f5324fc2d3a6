"""Where Q comes from: fixed, covariance matching, or ProcessNet."""

from anukf_ros.config import Settings
from anukf_ros.noise.fixed import FixedNoise
from anukf_ros.noise.matching import MatchedNoise
from anukf_ros.noise.model import ModelError
from anukf_ros.noise.processnet import ProcessNetNoise
from anukf_ros.noise.source import BiasStep, NoiseSource

__all__ = ["BiasStep", "ModelError", "NoiseSource", "noise_source"]


def noise_source(settings: Settings) -> NoiseSource:
    """The source that `process_noise.source` names."""
    if settings.process_noise.source == "fixed":
        return FixedNoise(settings.process_noise)
    if settings.process_noise.source == "matching":
        return MatchedNoise(settings.process_noise)
    return ProcessNetNoise(settings)
