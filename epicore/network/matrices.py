"""A network's matrices, as SciPy sparse arrays.

Matrices over edges follow Koher et al.: the column is the incoming edge j→k and the row the
outgoing edge k→l, so that `matrix @ state` moves a state forwards. Both are in the order of
`network.edges`. A matrix that would not fit in memory raises `InputError` before it is built.
"""

import numpy as np
from scipy import sparse

from epicore.errors import InputError
from epicore.network.arrays import Floats
from epicore.network.calls import checked_call
from epicore.network.clock import Moment, Span
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

_PEAK_BYTES_PER_ENTRY = 48


@checked_call
def line_graph(network: TemporalNetwork) -> sparse.csr_array:
    """Say which edge can follow which, also straight back to the sender.

    Returns
    -------
    scipy.sparse.csr_array
        Rows and columns are in the order of `network.edges`. The column is the incoming edge j→k
        and the row the outgoing edge k→l, so ``matrix @ state`` moves a state forwards.

    Raises
    ------
    InputError
        If the matrix would not fit in memory.

    Notes
    -----
    Entry [k→l, j→k] is 1, also where l = j.

    Examples
    --------
    >>> pair = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "a"])
    >>> line_graph(pair).toarray().tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    return successions(network, np.ones(network.n_edges), backtracking=True)


@checked_call
def non_backtracking_matrix(
    network: TemporalNetwork, step: Moment | Span | None = None
) -> sparse.csr_array:
    """Say which edge can pass an infection on to which, without turning straight back.

    Returns
    -------
    scipy.sparse.csr_array
        Rows and columns are in the order of `network.edges`. The column is the incoming edge j→k
        and the row the outgoing edge k→l, so ``matrix @ state`` moves a state forwards.

    Raises
    ------
    InputError
        If `step` is not one step of the period, or the matrix would not fit in memory.

    Notes
    -----
    This is B of [1]_, whose entry [k→l, j→k] is 1 if l ≠ j. With a `step` it is B(t), which keeps
    the columns of the edges that have a contact at t. Its rows are all the edges, since k→l may
    pass an infection on at any later step.

    References
    ----------
    .. [1] A. Koher, H. H. K. Lentz, J. P. Gleeson and P. Hövel, "Contact-based model for epidemic
       spreading on temporal networks", Phys. Rev. X 9, 031017 (2019).

    Examples
    --------
    >>> path = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    >>> non_backtracking_matrix(path).toarray().tolist()
    [[0.0, 0.0], [1.0, 0.0]]
    """
    active = np.ones(network.n_edges) if step is None else step_activity(network, step)
    return successions(network, active)


@checked_call
def average_non_backtracking_matrix(
    network: TemporalNetwork, weighted: bool = False
) -> sparse.csr_array:
    """Average the non-backtracking matrix over the steps of the period.

    Returns
    -------
    scipy.sparse.csr_array
        Rows and columns are in the order of `network.edges`. The column is the incoming edge j→k
        and the row the outgoing edge k→l, so ``matrix @ state`` moves a state forwards.

    Raises
    ------
    InputError
        If the matrix would not fit in memory.

    Notes
    -----
    B̄ = Σ B(t) / T = B·diag(ā), summed over the T steps t, with ā from `average_activity`.

    Examples
    --------
    >>> path = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    >>> average_non_backtracking_matrix(path).toarray().tolist()
    [[0.0, 0.0], [0.5, 0.0]]
    """
    return successions(network, average_activity(network, weighted))


@checked_call
def average_activity(network: TemporalNetwork, weighted: bool = False) -> Floats:
    """Say how often each pair of holdings has a contact.

    Returns
    -------
    numpy.ndarray
        For each of `network.edges`, its contacts per step, or its weight per step.

    Notes
    -----
    ā = Σ a(t) / T, summed over the T steps t, where a(t) counts the edge's contact at t.

    Examples
    --------
    >>> path = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    >>> average_activity(path).tolist()
    [0.5, 0.5]
    """
    weight = network.contact_weight if weighted else None
    return np.bincount(network.contact_edge, weight, network.n_edges) / float(network.period)


def step_activity(network: TemporalNetwork, step: Moment | Span, weighted: bool = False) -> Floats:
    """a(t): for each edge 1, or the weight, if it has a contact at the step, and otherwise 0."""
    clock, given, last = network.clock, step, network.period - 1
    step = -1 if isinstance(given, float | bool) else clock.step_of(given, "step")
    if not 0 <= step <= last:
        dates = (
            f", or a date from {clock.spell(0)} to {clock.spell(last)}" if clock.has_dates else ""
        )
        raise InputError(f"step must be a whole number from 0 to {last:,}{dates}, not {given!r}.")
    if clock.step_of(given, "step", last=True) != step:
        raise InputError(f"step = {given!r} covers several steps. Give the time of day too.")
    bounds = np.array([step, step + 1], dtype=network.contact_step.dtype)
    now = slice(*np.searchsorted(network.contact_step, bounds))
    activity = np.zeros(network.n_edges)
    activity[network.contact_edge[now]] = network.contact_weight[now] if weighted else 1.0
    return activity


@checked_call
def adjacency_matrix(
    network: TemporalNetwork,
    step: Moment | Span | None = None,
    *,
    average: bool = False,
    weighted: bool = False,
) -> sparse.csr_array:
    """Say which holding sends to which, over the whole period or at one step.

    Parameters
    ----------
    average : bool, default False
        Whether to average over the steps of the period.
    weighted : bool, default False
        Whether an entry is the summed weight, such as the animals moved, rather than 1.

    Returns
    -------
    scipy.sparse.csr_array
        Rows and columns are in the order of `network.nodes`. Entry [k, l] stands for k→l, as in
        NetworkX, so the transpose moves a state forwards.

    Raises
    ------
    InputError
        If both `step` and `average` are given, `step` is not one step of the period, or the matrix
        would not fit in memory.

    Examples
    --------
    >>> path = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    >>> adjacency_matrix(path, step=0).toarray().tolist()
    [[0.0, 1.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
    """
    if step is not None and average:
        raise InputError("Ask for either one step or the average over all steps, not both.")
    if step is not None:
        value = step_activity(network, step, weighted)
    elif average:
        value = average_activity(network, weighted)
    elif weighted:
        total = np.bincount(network.contact_edge, network.contact_weight, network.n_edges)
        value = total.astype(np.float64)
    else:
        value = np.ones(network.n_edges)
    return on_edges(network, value)


def on_edges(network: TemporalNetwork, value: Floats) -> sparse.csr_array:
    """The matrix over nodes with each edge's value at [source, target]."""
    edges = np.flatnonzero(value)
    _require_entries(len(edges))
    ends = network.edge_source[edges], network.edge_target[edges]
    return sparse.csr_array((value[edges], ends), shape=(network.n_nodes, network.n_nodes))


def successions(
    network: TemporalNetwork, value: Floats, backtracking: bool = False
) -> sparse.csr_array:
    """The matrix over edges with the value of j→k at [k→l, j→k]."""
    size, head = network.n_edges, network.edge_target
    counts = np.where(value != 0, np.diff(network.edge_start)[head], 0)
    barred = np.full(size, size) if backtracking else network.edge_reverse
    kept = counts - ((counts > 0) & (barred < size))
    _require_entries(int(kept.sum()))
    rows = np.repeat(network.edge_start[head] - (np.cumsum(kept) - kept), kept)
    rows += np.arange(len(rows))
    rows += rows >= np.repeat(barred, kept)
    columns = np.repeat(value, kept), rows, np.append(0, np.cumsum(kept))
    return sparse.csc_array(columns, shape=(size, size)).tocsr()


def _require_entries(count: int) -> None:
    require_room(
        count * _PEAK_BYTES_PER_ENTRY,
        f"A matrix with {count:,} non-zeros",
        "threshold, limits, spectral_radius and period_propagator need no matrix.",
    )
