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
class Core:
    """The size of the giant strongly connected component of a state's own trade."""

    nodes: int
    edges: int
    contacts: int


@dataclass(frozen=True)
class State:
    code: str
    core: Core
    holdings: float
    """Relative number of holdings, about the number in thousands."""
    home_share: float
    """The share of the animals arriving at its holdings that come from within the state."""
    circulation: float
    """From 0 to 1: how much of its core's trade passes through traders and flows back."""

    @property
    def analysed(self) -> bool:
        return self.core.nodes >= MIN_ANALYSED_NODES

    def core_at(self, scale: float) -> Core:
        """The core in a country of this scale.

        An analysed state always keeps a cycle, and the others never outgrow their published size.
        """
        if self.analysed:
            nodes = max(round(self.core.nodes * scale), 3)
        else:
            nodes = round(self.core.nodes * min(scale, 1))
        if nodes < 2:
            return Core(0, 0, 0)
        edges = min(round(self.core.edges * nodes / self.core.nodes), nodes * (nodes - 1))
        return Core(nodes, edges, round(self.core.contacts * nodes / self.core.nodes))


STATES = (
    State("BB", Core(715, 2_144, 11_535), 5.3, 0.68, 0.20),
    State("BE", Core(0, 0, 0), 0.03, 0.62, 0.10),
    State("BW", Core(9_168, 34_434, 150_171), 21.0, 0.78, 0.55),
    State("BY", Core(27_863, 128_596, 550_047), 60.0, 0.90, 1.00),
    State("HB", Core(4, 6, 21), 0.11, 0.62, 0.10),
    State("HE", Core(3_622, 12_498, 51_287), 11.0, 0.74, 0.45),
    State("HH", Core(2, 2, 8), 0.13, 0.62, 0.10),
    State("MV", Core(844, 2_852, 21_864), 3.7, 0.72, 0.15),
    State("NI", Core(12_838, 61_044, 272_579), 27.0, 0.72, 0.55),
    State("NW", Core(9_826, 42_835, 209_677), 21.5, 0.60, 0.55),
    State("RP", Core(1_526, 5_386, 29_184), 6.5, 0.70, 0.35),
    State("SH", Core(3_570, 13_541, 49_748), 10.0, 0.82, 0.45),
    State("SL", Core(26, 52, 343), 0.9, 0.65, 0.10),
    State("SN", Core(690, 1_935, 12_369), 8.0, 0.76, 0.10),
    State("ST", Core(254, 714, 3_422), 3.4, 0.64, 0.20),
    State("TH", Core(344, 957, 5_361), 4.7, 0.68, 0.20),
)
