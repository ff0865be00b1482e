"""The study's sections on static limits, spectral radii and the critical μ."""

from functools import partial

from epicore.study.analyses import analysis
from epicore.study.base import EVERY_REGION, Analysis, Betas, Names, StudySection

_analysis = partial(analysis, report="thresholds:limits_section", place=100)


@_analysis("spectral_radius", outcome="further:radius_answers")
class SpectralRadiusSection(Analysis):
    beta: Betas


@_analysis("limits", outcome="further:limit_answers")
class LimitsSection(Analysis):
    regions: Names = [EVERY_REGION]


@_analysis("critical_mu", outcome="further:critical_mu_answers")
class CriticalMuSection(StudySection):
    regions: Names = [EVERY_REGION]
    beta: Betas
