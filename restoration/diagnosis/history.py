"""The evidence of a unit's latest accumulations, pooled over as many of them as tell the same."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from restoration.channels import Array
from restoration.diagnosis.causes import CAUSES
from restoration.diagnosis.evidence import RIVAL, Evidence
from restoration.diagnosis.slight_crosstalk import CROSSTALK, slight_crosstalk
from restoration.diagnosis.suspects import (
    CLOUD,
    WORST_MISFIT,
    Suspect,
    Suspicion,
    gain_margins,
    investigate,
    standards,
)
from restoration.layers.profile import Estimate

POOLED = 30  # accumulations

_HARMS_KEPT = 8
_CHANGE = 4.0  # standard errors by which a size must jump to end the pooling
_WINDOWS = np.array([1, 2, 4, 8, 16, POOLED])
_MEAN_FIT_STEP = 10  # accumulations between fits of the pooled mean, and the fewest for one


class History:
    """The evidence of one unit's latest accumulations. It must be given each once, in order."""

    def __init__(self) -> None:
        self._evidence: list[Evidence] = []
        self._terms = np.zeros((POOLED - 1, 3, RIVAL + 1))  # zeros stand for the time before it
        self._harms: list[float] = []
        self._faults: list[Suspect] = []  # those that the latest accumulation called for
        self._count = 0  # of all accumulations so far
        self._crosstalk: Estimate | None = None  # as the latest fit of the pooled mean found it

    def lasting_harm(self, harm: float) -> float:
        """Take in the harm of the next accumulation's faults, and return the harm to judge it by.

        One accumulation's figure is noisy. So while a fault lasts, the recent mean counts too.
        """
        if not harm:
            self._harms = []
            return 0.0
        self._harms = [*self._harms[1 - _HARMS_KEPT :], min(harm, 1.0)]
        return max(harm, sum(self._harms) / len(self._harms))

    def add(self, stack: Sequence[Evidence]) -> list[Suspicion]:
        """Take in more accumulations, and return what each calls for with those before it."""
        lasting = [_without_cloud(x) if x.cloud else x for x in stack]
        first = len(self._evidence)
        evidence = [*self._evidence, *lasting]
        terms = np.concatenate([self._terms, _terms(lasting)])
        self._evidence = evidence[1 - POOLED :]
        self._terms = terms[1 - POOLED :].copy()

        windows, sums = _steady_sums(terms)
        pools = [
            evidence[max(end - window, 0) : end]
            for end, window in enumerate(windows.tolist(), start=first + 1)
        ]
        discounts, needed = map(np.array, zip(*map(standards, pools), strict=True))
        margins = gain_margins(discounts[:, None, None] * sums, needed).max(axis=1)
        suspicions = []
        for latest, pooled, window, margin in zip(stack, pools, windows, margins, strict=True):
            # One wild minute of a fault can cut the pooling short. That must not clear the fault.
            known = self._faults if window < POOLED else []
            if latest.cloud or margin > 0 or known:
                suspicion = investigate(pooled, latest, known)
            else:
                misfit = float(latest.residuals @ latest.residuals)
                suspicion = Suspicion(explained=misfit < WORST_MISFIT)
            self._faults = [x for x in suspicion.suspects if not x.cause.weather]
            suspicions.append(suspicion)
        return list(map(_with_crosstalk, suspicions, self._slight_crosstalk(pools), stack))

    def _slight_crosstalk(self, pools: list[list[Evidence]]) -> list[Estimate | None]:
        """Return the crosstalk that each pool's mean shows.

        The mean changes slowly, so only every few accumulations is it fitted again.
        """
        due = [
            place
            for place, pool in enumerate(pools)
            if (self._count + place + 1) % _MEAN_FIT_STEP == 0 and len(pool) >= _MEAN_FIT_STEP
        ]
        self._count += len(pools)
        fitted = dict(zip(due, slight_crosstalk([pools[place] for place in due]), strict=True))
        sizes = []
        for place, pool in enumerate(pools):
            if len(pool) < _MEAN_FIT_STEP:
                self._crosstalk = None
            elif place in fitted:
                self._crosstalk = fitted[place]
            sizes.append(self._crosstalk)
        return sizes


def _with_crosstalk(suspicion: Suspicion, size: Estimate | None, latest: Evidence) -> Suspicion:
    """Add slight crosstalk to the suspects, unless another fault could account for it."""
    if size is None or not all(x.cause.weather for x in suspicion.suspects):
        return suspicion
    suspect = Suspect(cause=CAUSES[CROSSTALK], size=size, signature=latest.signatures[CROSSTALK])
    return suspicion._replace(suspects=(*suspicion.suspects, suspect))


def _without_cloud(evidence: Evidence) -> Evidence:
    """Return the evidence that is left when its cloud is fitted. Only that bears on other rows."""
    cloud = evidence.traces[CLOUD] / np.linalg.norm(evidence.traces[CLOUD])
    return replace(
        evidence,
        # A thousandth of the cloud's own trace stays, so that its information is never zero.
        traces=evidence.traces - 0.999 * np.outer(evidence.traces @ cloud, cloud),
        residuals=evidence.residuals - (evidence.residuals @ cloud) * cloud,
    )


def _terms(stack: Sequence[Evidence]) -> Array:
    """Return each trace's products with the residuals, with itself and with the rival's trace."""
    traces = np.array([x.traces for x in stack])
    residuals = np.array([x.residuals for x in stack])
    pulls = traces @ residuals[..., None]
    overlaps = traces @ traces[:, RIVAL, :, None]
    return np.stack([pulls[..., 0], np.square(traces).sum(axis=2), overlaps[..., 0]], axis=1)


def _steady_sums(terms: Array) -> tuple[Array, Array]:
    """Return the longest window in which no cause has changed its size, and the terms' sums in it.

    There is one of each for every accumulation that has `POOLED - 1` others before it.
    """
    running, sums = np.zeros_like(terms[POOLED - 1 :]), []
    for age in range(POOLED):
        running = running + terms[POOLED - 1 - age : len(terms) - age]
        if age + 1 in _WINDOWS:
            sums.append(running)
    pulls, information, _ = np.moveaxis(np.array(sums[:-1]), 2, 0)
    older_pulls, older_information, _ = np.moveaxis(np.diff(sums, axis=0), 2, 0)
    jumps = np.square(pulls * older_information - older_pulls * information)
    variances = information * older_information * (information + older_information)
    steady = (jumps <= _CHANGE**2 * variances).all(axis=2).cumprod(axis=0).sum(axis=0)
    return _WINDOWS[steady], np.array(sums)[steady, np.arange(len(steady))]
