"""The one likelihood: minus the log-likelihood of a design on its data, with exact derivatives.

ln L is the sum over histories of count * ln(P(history) / divisor), where the conditioning gives the divisor. A circuit
writes each P as a product of shared pieces; where animals share nothing, lanes run one program over them instead.
Under constant CJS with survival and detection both 0.5, three animals with 11 and one with 10 have a deviance of
-2 (3 ln 0.25 + ln 0.75) = 8.893.

The histories are split into `blocks`, to bound the memory. `terms.py` lists what each block adds up.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.likelihood import abundance
from esurge_py.likelihood.block_protocol import Block
from esurge_py.likelihood.blocks import make_circuit_blocks
from esurge_py.likelihood.kernel_choice import wants_lanes
from esurge_py.likelihood.quadrature import integrate, rules, scatter
from esurge_py.likelihood.terms import NO_STRATUM, Terms

_KEPT_HESSIANS = 12


class Likelihood:
    """A function of `x`, where the free betas are `basis @ x`, or `x` itself without a basis.

    The basis leaves the betas of `beta_blocks` as they are.

    Attributes:
        data: The distinct histories, with an all-zero one for each abundance.
        place: (rows of the data as given,). Each one's row of `data`, or -1 if it is left out.
        cluster: For each of those rows that is not left out, its cluster.
        seen: (groups,). The animals that the likelihood counts, without those whose number is estimated.
        bounded: How many cells the barrier must keep above 0.
    """

    def __init__(
        self, design: Design, data: Histories, kernel: str = "auto", basis: Array | None = None, nodes: int = 0
    ) -> None:
        self.design, self.basis, self.size = design, basis, len(design.free)
        counted, self.place = np.flatnonzero((data.last >= 0) | design.spec.counts_unseen), np.full(len(data.count), -1)
        self.cluster, counts = design.effects.clusters_of(data)[counted], data.count[counted]
        encounters = np.bincount(self.cluster, counts * data.seen[counted].sum(axis=1)) if design.effects.group else 0
        data, self.place[counted] = data.take(counted).as_sampled().pooled(design.used_covariates)
        self.seen = np.bincount(data.group, data.count, data.groups)
        terms = Terms.of(design, data)
        self.data = terms.data
        self.rules = rules(design, nodes or design.spec.nodes, float(np.max(encounters)))
        self.in_lanes = wants_lanes(design, terms, self.rules, kernel)
        self.blocks: Sequence[Block]
        if self.in_lanes:
            from esurge_py.likelihood.lanes.dealing import make_lane_blocks

            self.blocks = make_lane_blocks(design, terms, self.rules, basis)
        else:
            self.blocks = make_circuit_blocks(design, terms, self.rules, basis, kernel)
        self._members = (counts / data.count[self.place[counted]], (self.cluster, self.place[counted]))
        self.links = [link for block in self.blocks for link in block.links]
        self.beta_blocks = design.beta_blocks(data)
        self.bounded = sum(len(link.bounded) for link in self.links)
        self._integrated = bool(design.effects.count or design.spec.abundance)
        # In lanes one is costly, and the search has just made that of the point at which it ends.
        self.last_hessians: dict[bytes, Array] = {}

    @cached_property
    def memberships(self) -> list[sparse.csr_array]:
        """For each block, (clusters, terms): the share of each term's animals that is in each cluster."""
        if not self.design.effects.group:
            return [sparse.csr_array(np.ones((1, len(block.terms)))) for block in self.blocks]
        shares = sparse.csc_array(self._members, (self.cluster.max() + 1, len(self.data.count)))
        return [sparse.csr_array(shares[:, block.rows[block.terms.row]]) for block in self.blocks]

    @property
    def kernel(self) -> str:
        return self.blocks[0].name

    @property
    def work(self) -> int:
        return sum(block.work for block in self.blocks)

    def affordable(self, threads: int) -> int:
        """As many of these threads as keep their working arrays within about a gigabyte."""
        sizes = [block.size for block in self.blocks]
        return max(1, min(threads, 1_000_000_000 // (256 * max(sizes) + 48 * sum(sizes))))

    def betas(self, x: Array) -> Array:
        return x if self.basis is None else self.basis @ x

    def coordinates(self, betas: Array) -> Array:
        return betas if self.basis is None else np.linalg.solve(self.basis, betas)

    def for_descent(self) -> "Likelihood":
        return self

    def anew(self, data: Histories, kernel: str, nodes: int = 0) -> "Likelihood":
        """The same model in the same coordinates, on these data."""
        return Likelihood(self.design, data, kernel, self.basis, nodes)

    def at(self, x: Array, barrier: float = 0.0) -> "Point":
        """`barrier` weighs a penalty that keeps the logit and identity links off their limits."""
        return (IntegratedPoint if self._integrated else Point)(self, x, barrier)


class Point:
    """`value` is -ln L less `barrier` times the logs of the bounded cells, and `deviance` is -2 ln L.

    Both are infinite where the data are impossible. Derivatives are of `value`, in `x`, and are computed on demand.
    "Linear" means in the coefficients, in which the predictors are linear.
    """

    def __init__(self, likelihood: Likelihood, x: Array, barrier: float) -> None:
        self.likelihood, self.x, self.barrier = likelihood, x, barrier
        linear = self._linear(x)
        self.passes = [block.evaluate(linear) for block in likelihood.blocks]
        self.value = self.deviance = np.inf
        self._gradient: Array | None = None
        if all(one.feasible for one in self.passes):
            total = self._log_likelihood()
            if -np.inf < total < np.inf:
                self.deviance = -2 * total
                self.value = -total
                if barrier:
                    self.value -= barrier * sum(one.barrier() for one in self.passes)

    def _linear(self, x: Array) -> Array:
        return x

    def _log_likelihood(self) -> float:
        return sum(one.total() for one in self.passes)

    def _weigh(self) -> None:
        for one in self.passes:
            one.weigh(None, self.barrier)

    @property
    def _linear_gradient(self) -> Array:
        # Not a cached_property, whose one lock in Python 3.11 would make all starts queue here.
        if self._gradient is None:
            self._weigh()
            self._gradient = -self.passes[0].gradient()
            for one in self.passes[1:]:
                self._gradient -= one.gradient()
        return self._gradient

    @property
    def gradient(self) -> Array:
        return self._linear_gradient

    def information(self) -> Array:
        """A cheap, positive stand-in for the Hessian's diagonal."""
        _ = self._linear_gradient
        return sum((one.information() for one in self.passes), np.zeros(len(self.x)))

    def score_curvature(self) -> Array | None:
        """The outer products of the animals' scores, whose expectation is the Hessian. None unless far cheaper."""
        if not self.likelihood.in_lanes:
            return None
        _ = self._linear_gradient
        return np.sum([np.asarray(one.score_curvature()) for one in self.passes], axis=0)

    def hessian(self, threads: int = 1) -> Array:
        if not self.likelihood.in_lanes:
            return self._hessian(threads)
        known, key = self.likelihood.last_hessians, self.x.tobytes()
        if (result := known.get(key)) is None:
            if len(known) >= _KEPT_HESSIANS:
                known.clear()
            result = known[key] = self._hessian(threads)
        return result.copy()

    def final_hessian(self, threads: int = 1) -> Array:
        """The one that SEs come from."""
        return self.hessian(threads)

    def last_rows(self, first: int) -> Array:
        """(betas - first, betas). Of the Hessian, from this beta on."""
        return self._hessian(1, first)[first:]

    def _hessian(self, threads: int, first: int = 0) -> Array:
        _, threads = self._linear_gradient, self.likelihood.affordable(threads)
        if self.likelihood.in_lanes and threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                result = reduce(np.add, pool.map(lambda one: one.hessian(1, first), self.passes))
        else:
            result = reduce(np.add, (one.hessian(threads, first) for one in self.passes))
        return (result + result.T) * -0.5

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        for one in self.passes:
            yield from one.vanishing_cells()

    def _term_scores(self, index: int) -> Array:
        return self.passes[index].term_scores()[:, 0]

    def scores(self) -> Iterator[Array]:
        """(histories, betas) for each block: the derivatives of the distinct histories' log-probabilities."""
        for index, block in enumerate(self.likelihood.blocks):
            yield block.terms.divided(self._term_scores(index))

    def _term_logs(self, index: int) -> Array:
        """(terms, group nodes)."""
        return self.passes[index].term_logs()

    def _by_history(self, pick: Callable[[Terms, Array], Array]) -> Array:
        blocks = self.likelihood.blocks
        logs = np.concatenate([pick(block.terms, self._term_logs(index)) for index, block in enumerate(blocks)])
        return logs[np.argsort(np.concatenate([block.rows for block in blocks]))]

    def history_logs(self) -> Array:
        """(histories, group nodes). ln P / Q for each row of the likelihood's data."""
        return self._by_history(Terms.divided)

    def divisor_logs(self) -> Array:
        """(histories,). ln Q, in a model without group effects."""
        return self._by_history(lambda terms, logs: logs[terms.histories :, 0])

    def weighted_divisor_scores(self, weights: sparse.csr_array) -> Array:
        """`weights`, (sums, histories), times the derivatives of `divisor_logs`."""
        blocks = enumerate(self.likelihood.blocks)
        return np.sum([weights[:, b.rows] @ self._term_scores(index)[len(b.rows) :] for index, b in blocks], axis=0)


class IntegratedPoint(Point):
    """With random effects, or with abundances.

    An animal's history and its divisor are each integrated over its own effects. The product of these ratios over
    a cluster is then integrated over the group effects. With weights w and v for the individual and group nodes,

        ln L = sum_cluster ln sum_g v_g exp(sum_term tally[cluster, term] ln sum_i w_i P[term, g, i]) + ln(N! / unseen!)

    The derivative of the log of such a sum is the mean of its parts' scores, weighted by their shares of it; the second
    derivative is the mean of their Hessians plus the scatter of their scores (Louis's identity).

    Attributes:
        cluster_shares: (clusters, group nodes). The probability of each node, given the cluster's data.
        _terms: For each block, (terms, group nodes). The log of the inner sum.
        _unseen: (abundances,). It is also its own first and second derivative in its beta.
    """

    def __init__(self, likelihood: Likelihood, x: Array, barrier: float) -> None:
        self._deviations, self._abundances = likelihood.beta_blocks.deviations, likelihood.beta_blocks.abundances
        super().__init__(likelihood, x, barrier)

    def _linear(self, x: Array) -> Array:
        linear, places = x.copy(), self._deviations.places
        linear[places] = self._deviations.coefficient(x[places])
        return linear

    @cached_property
    def _chain(self) -> Array:
        """The slope of each coefficient in its beta."""
        slopes, places = np.ones(len(self.x)), self._deviations.places
        slopes[places] = self._deviations.slopes(self.x[places])
        return slopes

    def _empty_histories(self, block: Block) -> tuple[Array, Array]:
        """Which of the block's terms are all-zero histories that stand for the unseen, and their strata."""
        terms = np.flatnonzero(block.terms.stratum != NO_STRATUM)
        return terms, block.terms.stratum[terms]

    def _tally(self, index: int) -> sparse.csr_array:
        """Clusters by terms: how many animals of each cluster have each history."""
        block, shares = self.likelihood.blocks[index], self.likelihood.memberships[index]
        counts, (terms, strata) = block.terms.count.copy(), self._empty_histories(block)
        counts[terms] = self._unseen[strata]
        return sparse.csr_array((shares.data * counts[shares.indices], shares.indices, shares.indptr), shares.shape)

    def _log_likelihood(self) -> float:
        betas = self.x[self._abundances.places]
        if (betas > self._abundances.largest).any():
            return -np.inf
        self._unseen = self._abundances.unseen(betas)
        self._tallies = [self._tally(index) for index in range(len(self.passes))]
        self._terms = [one.term_logs() for one in self.passes]
        by_cluster = sum(tally @ terms for tally, terms in zip(self._tallies, self._terms, strict=True))
        by_cluster = np.where(by_cluster < np.inf, by_cluster, -np.inf)
        clusters, self.cluster_shares = integrate(by_cluster, self.likelihood.rules.group)
        coefficient = abundance.log_coefficient(self._abundances.seen, self._unseen) if len(self._unseen) else 0.0
        return float(clusters.sum()) + coefficient

    def _term_logs(self, index: int) -> Array:
        return self._terms[index]

    def _weigh(self) -> None:
        for tally, one in zip(self._tallies, self.passes, strict=True):
            one.weigh(tally.T @ self.cluster_shares, self.barrier)

    @property
    def gradient(self) -> Array:
        """In an abundance's beta, that of ln L is unseen * (ln P(0) + the slope of the multinomial coefficient)."""
        result = self._linear_gradient * self._chain
        if len(self._unseen):
            slopes = abundance.coefficient_slopes(self._abundances.seen, self._unseen)[0]
            for block, logs in zip(self.likelihood.blocks, self._terms, strict=True):
                terms, strata = self._empty_histories(block)
                slopes[strata] += logs[terms, 0]
            result[self._abundances.places] = -self._unseen * slopes
        return result

    def information(self) -> Array:
        result = super().information() * np.maximum(self._chain**2, 1)
        result[self._abundances.places] = np.minimum(self._unseen, self._abundances.seen)
        return result

    def score_curvature(self) -> Array | None:
        """The animals of a cluster, or of one abundance, are not independent."""
        if self.likelihood.design.effects.group or len(self._unseen) or (plain := super().score_curvature()) is None:
            return None
        return plain * np.outer(self._chain, self._chain)

    def _hessian(self, threads: int, first: int = 0) -> Array:
        """The passes give the mean of the Hessians, and `by_cluster`, (clusters, group nodes, betas), the scatter.

        An abundance's beta meets the others in unseen * ln P(0). The chain rule then leads from coefficients to betas.
        """
        result, by_cluster = super()._hessian(threads, first), np.zeros((*self.cluster_shares.shape, len(self.x)))
        if self.likelihood.design.effects.group or len(self._unseen):
            for block, tally, one in zip(self.likelihood.blocks, self._tallies, self.passes, strict=True):
                means = one.term_scores()
                by_cluster += (tally @ means.reshape(len(means), -1)).reshape(by_cluster.shape)
                terms, strata = self._empty_histories(block)
                crossed = self._unseen[strata, None] * means[terms, 0]
                result[self._abundances.places[strata]] -= crossed
                result[:, self._abundances.places[strata]] -= crossed.T
        centre = np.einsum("cg,cgb->cb", self.cluster_shares, by_cluster)
        result -= scatter(by_cluster - centre[:, None], self.cluster_shares)
        result *= np.outer(self._chain, self._chain)
        deviations, abundances = self._deviations.places, self._abundances.places
        result[deviations, deviations] += self._deviations.bend * self._linear_gradient[deviations]
        if len(abundances):
            bends = abundance.coefficient_slopes(self._abundances.seen, self._unseen)[1]
            result[abundances, abundances] = self.gradient[abundances] - self._unseen**2 * bends
        return result

    def _term_scores(self, index: int) -> Array:
        """(terms, betas). Each is the mean over the group nodes, given its clusters' data."""
        block = self.likelihood.blocks[index]
        shares = self.likelihood.memberships[index].T @ self.cluster_shares
        scores = np.einsum("tg,tgb->tb", shares, self.passes[index].term_scores()) * self._chain
        if len(self._unseen):
            # What the data can tell is each seen history's expected count, N times its probability.
            empty, strata = self._empty_histories(block)
            if len(block.terms) > block.terms.histories:
                # In a robust design, that is the expected number seen in each session: N p*.
                informed = empty + block.terms.histories
            else:
                informed, strata = np.arange(len(block.terms)), block.terms.data.group
            share_unseen = self._unseen / (self._unseen + self._abundances.seen)
            scores[informed, self._abundances.places[strata]] = (share_unseen * (self._abundances.seen > 0))[strata]
            scores[empty] = 0
        return scores
