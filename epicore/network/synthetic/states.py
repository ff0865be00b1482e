"""The sizes that the synthetic country is built to.

The national totals and the cores are those of Koher, Lentz, Gleeson and Hövel,
arXiv:1811.05809, Appendix B, as are the home shares of BY and NW. The rest is assumed.
"""

from dataclasses import dataclass

HOLDINGS = 183_454
MOVEMENTS = 3_200_000
ANIMALS = 13_400_000
MIN_ANALYSED_NODES = 27


@dataclass(frozen=True)
class CoreSize:
    """The size of the giant strongly connected component of a state's own trade."""

    nodes: int
    edges: int
    contacts: int


@dataclass(frozen=True)
class FederalState:
    code: str
    core: CoreSize
    holdings: float
    """Relative number of holdings, about the number in thousands."""
    home_share: float
    """The share of the animals arriving at its holdings that come from within the state."""
    circulation: float
    """From 0 to 1: how much of its core's trade passes through traders and flows back."""

    @property
    def analysed(self) -> bool:
        return self.core.nodes >= MIN_ANALYSED_NODES

    def core_at(self, scale: float) -> CoreSize:
        """The core in a country of this scale.

        An analysed state always keeps a cycle, and the others never outgrow their published size.
        """
        if self.analysed:
            nodes = max(round(self.core.nodes * scale), 3)
        else:
            nodes = round(self.core.nodes * min(scale, 1))
        if nodes < 2:
            return CoreSize(0, 0, 0)
        edges = min(round(self.core.edges * nodes / self.core.nodes), nodes * (nodes - 1))
        return CoreSize(nodes, edges, round(self.core.contacts * nodes / self.core.nodes))


STATES = (
    FederalState("BB", CoreSize(715, 2_144, 11_535), 5.3, 0.68, 0.20),
    FederalState("BE", CoreSize(0, 0, 0), 0.03, 0.62, 0.10),
    FederalState("BW", CoreSize(9_168, 34_434, 150_171), 21.0, 0.78, 0.55),
    FederalState("BY", CoreSize(27_863, 128_596, 550_047), 60.0, 0.90, 1.00),
    FederalState("HB", CoreSize(4, 6, 21), 0.11, 0.62, 0.10),
    FederalState("HE", CoreSize(3_622, 12_498, 51_287), 11.0, 0.74, 0.45),
    FederalState("HH", CoreSize(2, 2, 8), 0.13, 0.62, 0.10),
    FederalState("MV", CoreSize(844, 2_852, 21_864), 3.7, 0.72, 0.15),
    FederalState("NI", CoreSize(12_838, 61_044, 272_579), 27.0, 0.72, 0.55),
    FederalState("NW", CoreSize(9_826, 42_835, 209_677), 21.5, 0.60, 0.55),
    FederalState("RP", CoreSize(1_526, 5_386, 29_184), 6.5, 0.70, 0.35),
    FederalState("SH", CoreSize(3_570, 13_541, 49_748), 10.0, 0.82, 0.45),
    FederalState("SL", CoreSize(26, 52, 343), 0.9, 0.65, 0.10),
    FederalState("SN", CoreSize(690, 1_935, 12_369), 8.0, 0.76, 0.10),
    FederalState("ST", CoreSize(254, 714, 3_422), 3.4, 0.64, 0.20),
    FederalState("TH", CoreSize(344, 957, 5_361), 4.7, 0.68, 0.20),
)
