"""A circuit of sparse matrix products, in which each distinct product is computed once.

A node is a small matrix whose non-zero entries lie side by side in one array of values. A leaf copies its
entries from the probabilities. Any other node is a product of two earlier ones, and its template lists
which of their entries are multiplied and added into which of its own.
"""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct, distinct_rows, offsets

ONE = -1


@dataclass(frozen=True, eq=False)
class Circuit:
    """`gather` indexes the probabilities, or is `ONE`. `nodes` has rows (out, left, right) of offsets.

    `batches` has rows (first node, end node, first term, end term, size) for nodes that share a template,
    and `terms` rows (out, left, right) of entries. Each layer of batches needs only the layers before it.
    """

    gather: Array
    nodes: Array
    batches: Array
    terms: Array
    layers: Array
    size: int
    roots: Array

    @property
    def work(self) -> int:
        """Multiplications in one forward sweep."""
        batches = self.batches.astype(np.int64)
        return int((batches[:, 1] - batches[:, 0]) @ (batches[:, 3] - batches[:, 2]))


class Builder:
    """Node arguments and results are arrays, so that Python loops only over depth and distinct shapes."""

    def __init__(self) -> None:
        self.supports: list[Array] = []
        self._support_numbers: dict[tuple[tuple[int, ...], bytes], int] = {}
        self._entry_numbers: list[Array] = []
        self._sizes: list[int] = []
        self._templates: dict[tuple[int, int, int], tuple[int, int, int]] = {}
        self._terms: list[Array] = []
        self._term_count = 0
        self._count = 0
        self._support = np.empty(1024, np.int64)
        self._depth = np.empty(1024, np.int64)
        self._leaves: list[tuple[Array, Array]] = []
        self._products: list[tuple[Array, Array, Array]] = []
        self._batches: list[Array] = []

    def support_of(self, nodes: Array) -> Array:
        return self._support[nodes]

    def _number(self, support: Array) -> int:
        key = (support.shape, support.tobytes())
        if key not in self._support_numbers:
            self._support_numbers[key] = len(self.supports)
            self.supports.append(support)
            self._entry_numbers.append(support.cumsum().reshape(support.shape) - 1)
            # An empty node keeps one value, 0, so that an impossible history has probability 0.
            self._sizes.append(max(int(np.count_nonzero(support)), 1))
        return self._support_numbers[key]

    def _add(self, supports: Array, depth: int = 0) -> Array:
        start, self._count = self._count, self._count + len(supports)
        if self._count > len(self._support):
            self._support, self._depth = (np.resize(part, 2 * self._count) for part in (self._support, self._depth))
        self._depth[start : self._count] = depth
        self._support[start : self._count] = supports
        return np.arange(start, self._count)

    def leaves(self, supports: Array, kind: Array, gather: Array) -> Array:
        """Leaf n has the support `supports[kind[n]]`; `gather` holds all their entries, row by row."""
        first, place = distinct_rows(supports.reshape(len(supports), -1))
        numbers = np.array([self._number(supports[index]) for index in first], np.int64)
        nodes = self._add(numbers[place][kind])
        self._leaves.append((nodes, gather))
        return nodes

    def constant(self, support: Array) -> int:
        """A leaf of ones."""
        node = self._add(np.array([self._number(support)]))
        self._leaves.append((node, np.full(np.count_nonzero(support), ONE)))
        return int(node[0])

    def multiply(self, left: Array, right: Array, column: Array | None = None) -> Array:
        """`left @ right`; or, given `column`, `left` times the diagonal matrix of that column of `right`."""
        if not len(left):
            return left
        shapes, width = len(self.supports), 1 if column is None else int(column.max()) + 2
        recipe = (self._support[left] * shapes + self._support[right]) * width
        recipes, recipe = distinct(recipe if column is None else recipe + column + 1)
        keys, place = np.unique((recipe * self._count + left) * self._count + right, return_inverse=True)
        rest, right = np.divmod(keys, self._count)
        recipe, left = np.divmod(rest, self._count)
        templates = np.array(
            [self._template(r // width // shapes, r // width % shapes, r % width - 1) for r in recipes.tolist()]
        )
        nodes = self._add(templates[recipe, 0], max(self._depth[left].max(), self._depth[right].max()) + 1)
        self._products.append((nodes, left, right))
        self._batches.append(np.column_stack([np.bincount(recipe), templates]))
        return nodes[place]

    def _template(self, left: int, right: int, column: int) -> tuple[int, int, int]:
        if (left, right, column) not in self._templates:
            a, b = self.supports[left], self.supports[right]
            if column < 0:
                i, k = a.nonzero()
                pair, j = b[k].nonzero()
                i, k, shape, b_column = i[pair], k[pair], (len(a), b.shape[1]), j
            else:
                i, k = (a & b[:, column]).nonzero()
                j, shape, b_column = k, a.shape, np.asarray(column)
            support = np.zeros(shape, bool)
            support[i, j] = True
            out, entry = self._number(support), self._entry_numbers
            self._terms.append(np.array([entry[out][i, j], entry[left][i, k], entry[right][k, b_column]]))
            self._templates[left, right, column] = (out, self._term_count, self._term_count + len(i))
            self._term_count += len(i)
        return self._templates[left, right, column]

    def chain(self, factors: Array, starts: Array, lengths: Array, backwards: bool = False) -> Array:
        """The product of each run of factors, sharing common beginnings.

        `backwards` multiplies each next factor from the left.
        """
        order = np.argsort(-lengths, kind="stable")
        starts = starts[order]
        products = factors[starts]
        longer = len(lengths) - np.cumsum(np.bincount(lengths))
        for depth, active in enumerate(longer[1:-1].tolist(), 1):
            pair = products[:active], factors[starts[:active] + depth]
            products[:active] = self.multiply(*(pair[::-1] if backwards else pair))
        result = np.empty_like(products)
        result[order] = products
        return result

    def finish(self, roots: Array) -> Circuit:
        sizes = np.array(self._sizes)
        filled = np.array([support.any() for support in self.supports])
        leaves = np.concatenate([nodes for nodes, _ in self._leaves])
        depths = self._depth[[nodes[0] for nodes, _, _ in self._products]]
        schedule = np.argsort(depths, kind="stable")
        out, left, right = (np.concatenate(part) for part in zip(*(self._products[k] for k in schedule), strict=True))
        order = np.concatenate([leaves, out])
        starts = offsets(sizes[self._support[order]])
        offset = np.empty(self._count, np.int64)
        offset[order] = starts[:-1]
        gather = np.full(starts[len(leaves)], ONE)
        is_entry = np.repeat(filled[self._support[leaves]], sizes[self._support[leaves]])
        gather[is_entry] = np.concatenate([entries for _, entries in self._leaves])
        count, support, first_term, end_term = np.concatenate([self._batches[k] for k in schedule]).T
        ends = np.cumsum(count)
        return Circuit(
            gather,
            np.column_stack([offset[out], offset[left], offset[right]]).astype(np.uint32),
            np.column_stack([ends - count, ends, first_term, end_term, sizes[support]]).astype(np.uint32),
            np.ascontiguousarray(np.concatenate(self._terms, axis=1).T, np.uint32),
            offsets(np.bincount(depths, [len(batches) for batches in self._batches])[1:].astype(np.int64)),
            int(starts[-1]),
            offset[roots],
        )
