"""The study's sections on static limits, spectral radii and the critical μ."""

from epicore.study.analyses import analysis
from epicore.study.base import EVERY_REGION, Analysis, Betas, Names, Section


@analysis(
    "spectral_radius",
    jobs="spectral:radius_jobs",
    report="thresholds:limits_section",
    outcome="further:radius_answers",
    place=100,
)
class SpectralRadiusSection(Analysis):
    beta: Betas


@analysis(
    "limits",
    jobs="spectral:limit_jobs",
    report="thresholds:limits_section",
    outcome="further:limit_answers",
    place=100,
)
class LimitsSection(Analysis):
    regions: Names = [EVERY_REGION]


@analysis(
    "critical_mu",
    jobs="spectral:critical_mu_jobs",
    report="thresholds:limits_section",
    outcome="further:critical_mu_answers",
    place=100,
)
class CriticalMuSection(Section):
    regions: Names = [EVERY_REGION]
    beta: Betas
