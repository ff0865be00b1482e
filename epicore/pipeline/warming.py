"""Compiling a study's kernels on spare cores, while its first run reads the files.

Helpers only fill the kernels' cache. The run loads what they have finished, waits for what they
have begun, and compiles the rest, so it does not matter if one fails.
"""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from epicore.processes import cores_for_processes, start_module
from epicore.study.sections import Study

_REHEARSAL = "epicore.pipeline.rehearsal"
_MOST_HELPERS = 3


def rehearsals_for(study: Study) -> list[str]:
    """Names for `epicore.pipeline.rehearsal`. The run itself begins with the plain thresholds."""
    entries = study.entries
    wanted = {
        "sweep": study.monte_carlo.runs > 0,
        "outbreak": entries("outbreak"),
        **{
            f"disease-{each.stages}-{each.latent_stages if each.latent else 0}": True
            for each in entries("diseases")
        },
        "sensitivity": entries("sensitivity") or entries("closures"),
        "simulation": entries("closures") or entries("scenarios") or entries("sentinels"),
        "mu_by_node": any(each.detect for each in entries("scenarios")),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


@contextmanager
def compiling_ahead(study: Study) -> Iterator[None]:
    """Within the block, helpers make the study's rehearsals that no run has been through before."""
    from epicore.models.kernels.steps import most_in_a_step

    folder = getattr(getattr(most_in_a_step, "stats", None), "cache_path", None)
    marks = {name: Path(folder, f"{name}.rehearsed") for name in rehearsals_for(study) if folder}
    stamp = _stamp()
    names = [name for name, mark in marks.items() if not _holds(mark, stamp)]
    with ExitStack() as stack:
        count = min(cores_for_processes() - 1, _MOST_HELPERS, len(names))
        if count:
            logging.getLogger("epicore.compiling").info("Compiling for %s", names)
        for first in range(count):
            with suppress(OSError):
                helper = stack.enter_context(start_module(_REHEARSAL, *names[first::count]))
                stack.callback(helper.kill)
        yield
    for name in names:
        with suppress(OSError):
            marks[name].write_bytes(stamp)


def _stamp() -> bytes:
    """Changes with Numba's version and with the source of any kernel."""
    import numba

    from epicore.models import kernels

    sources = (path.read_bytes() for path in sorted(Path(kernels.__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sources])).digest()


def _holds(mark: Path, stamp: bytes) -> bool:
    try:
        return mark.read_bytes() == stamp
    except OSError:
        return False
