"""The prior density, its gradient, and draws from it.

It is a density over `y`: the likelihood's working coordinates, but with log SD for each random effect.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.special import logit

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.design.beta_blocks import BetaBlock
from esurge_py.likelihood.objective import Likelihood
from esurge_py.sampling.prior_requests import PriorRequest
from esurge_py.sampling.simplexes import LinkedBetas, Simplex, linked_betas

_SPELLINGS = {"normal": "normal(MEAN,SD)", "halfnormal": "halfnormal(SD)"}


class Prior:
    """Dirichlet on the rows that map one to one onto betas, half-normal on SDs, and normal on all other betas.

    `words` says, for each free beta, what it was given.
    """

    def __init__(self, likelihood: Likelihood, requests: Mapping[int, PriorRequest]) -> None:
        self._likelihood, size = likelihood, likelihood.size
        self._basis = sparse.csr_array(sparse.eye_array(size) if likelihood.basis is None else likelihood.basis)
        self.words = [""] * size
        self._simplexes: list[tuple[Simplex, Array]] = []
        self._deviations = likelihood.beta_blocks.deviations
        plain = [index for linked in linked_betas(likelihood.design) for index in self._add_rows(linked, requests)]
        blocks = (BetaBlock(np.array(plain, np.int64)), *likelihood.beta_blocks)
        self._set_normals([block for block in blocks if block.prior == "normal"], requests)
        self._set_dirichlets()
        self._scales = np.ones(len(self._deviations))
        for member, index in enumerate(self._deviations.places.tolist()):
            request = _request_for(self._deviations, member, requests)
            self._scales[member], self.words[index] = request.numbers[0], f"{request} on the SD"

    def _add_rows(self, linked: LinkedBetas, requests: Mapping[int, PriorRequest]) -> list[int]:
        """Returns the betas that are left for normal priors."""
        given = [requests[index] for index in linked.betas.tolist() if index in requests]
        if not linked.rows or any(request.family == "normal" for request in given):
            if others := [request for request in given if request.family != "normal"]:
                raise InputError(
                    f"{others[0].place}: these betas do not map one to one onto probabilities, or share a row with a "
                    "beta that has a normal prior. Give them normal(MEAN,SD)."
                )
            return linked.betas.tolist()
        for row in linked.rows:
            betas = np.unique(row.matrix.indices).tolist()
            own = {requests.get(index) for index in (betas if len(linked.rows) > 1 else requests.keys() & set(betas))}
            chosen = _one_request(own or {None})
            shapes = _shapes(chosen, row)
            is_pair = len(shapes) == 2
            flat = "uniform" if is_pair else f"Dirichlet({', '.join(['1'] * len(shapes))})"
            words = f"{flat if (shapes == 1).all() else chosen} on the {'probability' if is_pair else 'row'}"
            for index in betas:
                self.words[index] = words
            self._simplexes.append((row, shapes))
        return []

    def _set_normals(self, blocks: Sequence[BetaBlock], requests: Mapping[int, PriorRequest]) -> None:
        """The default is on the working coordinate, so that it does not depend on a covariate's units."""
        identity = sparse.eye_array(self._likelihood.size, format="csr")
        members = [(block, member) for block in blocks for member in range(len(block))]
        rows, self._means, self._sds = [identity[:0]], np.zeros(len(members)), np.zeros(len(members))
        for k, (block, member) in enumerate(members):
            index = int(block.places[member])
            self._means[k], self._sds[k] = _request_for(block, member, requests).numbers
            rows.append((self._basis if index in requests else identity)[[index]])
            self.words[index] = f"normal({self._means[k]:.4g}, {self._sds[k]:g}) on the beta"
            if index not in requests and (rows[-1] != self._basis[[index]]).nnz:
                self.words[index] += ", with covariates centred and scaled"
        self._normal = sparse.vstack(rows, "csr")
        self._normal_transposed = self._normal.T.tocsr()

    def _set_dirichlets(self) -> None:
        """In the predictors, a Dirichlet with its Jacobian is `shapes @ log(probabilities)` for the generalised
        logit. Under the logit link each cell has the Jacobian of a row of its own; the identity has none."""
        matrices = [row.matrix for row, _ in self._simplexes]
        self._matrix = sparse.vstack([self._basis[:0], *matrices], "csr") @ self._basis
        self._transposed = self._matrix.T.tocsr()
        self._offset = np.concatenate([np.zeros(0), *(row.offset for row, _ in self._simplexes)])
        classes: list[tuple[float, ...]] = []
        rows: list[tuple[float, ...]] = []
        for row, shapes in self._simplexes:
            if row.link == "generalised-logit":
                classes += [(len(rows), copies, shape) for copies, shape in zip(row.copies, shapes, strict=False)]
                rows.append((row.reference, shapes.sum()))
                continue
            if row.link == "identity":
                shapes = np.zeros_like(shapes)
            for shape in shapes[:-1]:
                classes.append((len(rows), 1, shape))
                rows.append((1, shape + shapes[-1]))
        owner, self._copies, self._shapes = np.array(classes, float).reshape(-1, 3).T
        self._owner = owner.astype(np.int64)
        self._references, self._totals = np.array(rows, float).reshape(-1, 2).T

    def log_density(self, y: Array) -> tuple[float, Array]:
        """Up to a constant."""
        eta = self._matrix @ y + self._offset
        weights = self._copies * np.exp(np.minimum(eta, 600))
        sums = self._references + np.bincount(self._owner, weights, len(self._totals))
        value = self._shapes @ np.minimum(eta, 600) - self._totals @ np.log(sums)
        gradient = self._transposed @ (self._shapes - weights * (self._totals / sums)[self._owner])
        if len(self._means):
            z = (self._normal @ y - self._means) / self._sds
            value, gradient = value - z @ z / 2, gradient - self._normal_transposed @ (z / self._sds)
        if len(deviations := self._deviations.places):
            squares = np.exp(2 * np.minimum(y[deviations], 100)) / self._scales**2
            value += (y[deviations] - squares / 2).sum()
            gradient[deviations] = 1 - squares
        return float(value), gradient

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Betas, one set a row."""
        deviations, size = self._deviations.places, self._likelihood.size
        parts = [_predictor_draws(row, shapes, count, rng) - row.offset for row, shapes in self._simplexes]
        parts.append(rng.normal(self._means, self._sds, (count, len(self._means))))
        parts.append(self._deviations.beta_at(abs(rng.normal(0, self._scales, (count, len(deviations))))))
        design, effects = self._likelihood.design, self._likelihood.beta_blocks.effects.places
        parts.append(np.zeros((count, len(effects))))
        square = sparse.vstack(
            [self._matrix, self._normal, sparse.eye_array(size, format="csr")[np.append(deviations, effects)]]
        )
        betas = (self._basis @ np.linalg.solve(square.toarray(), np.hstack(parts).T)).T
        if not len(effects):
            return betas
        return np.array([design.with_new_effects(one, rng, design.effect_betas) for one in betas])


def _request_for(block: BetaBlock, member: int, requests: Mapping[int, PriorRequest]) -> PriorRequest:
    """The user's prior for one beta of a block, or else the block's own."""
    request = requests.get(int(block.places[member]), PriorRequest("", block.prior, block.default_prior(member)))
    if request.family != block.prior:
        raise InputError(f"{request.place}: {block.prior_subject} takes {_SPELLINGS[block.prior]} only.")
    return request


def _one_request(requests: set[PriorRequest | None]) -> PriorRequest | None:
    if len(requests) > 1:
        place = next(request.place for request in requests if request)
        raise InputError(f"{place}: a probability or row here has several betas. Give them all the same prior.")
    return requests.pop()


def _shapes(request: PriorRequest | None, row: Simplex) -> Array:
    """One for each class, from the left, and last one for the `*`."""
    size = len(row.copies) + 1
    if request is None or request.family == "uniform":
        return np.ones(size)
    if request.family == "halfnormal" or len(request.numbers) not in (1, size):
        raise InputError(
            f"{request.place}: this row has {size} probabilities, the `*` last. Give a dirichlet with 1 or "
            f"{size} shapes."
        )
    if row.link == "identity" or (row.link == "logit" and (size > 2 or row.copies[0] > 1 or row.rest < 1)):
        raise InputError(f"{request.place}: under the {row.link} link this row takes only uniform or normal priors.")
    return np.broadcast_to(request.numbers, size).astype(float)


def _predictor_draws(row: Simplex, shapes: Array, count: int, rng: np.random.Generator) -> Array:
    shares = np.maximum(rng.dirichlet(shapes, count), 1e-200)
    each = shares[:, :-1] / row.copies
    if row.link == "generalised-logit":
        return np.log(each * row.reference / shares[:, -1:])
    return each * row.rest if row.link == "identity" else logit(each * row.rest)
