"""A circuit of sparse matrix products, in which each distinct product is computed once.

A node is a small matrix. Its support says which entries can be other than zero, and those lie side by side, row by
row, in one array of values. A leaf copies its entries from the probabilities. Any other node is a product of two
earlier ones, and its template lists the terms of that product:

    values[node[OUT] + term[OUT]] += values[node[LEFT] + term[LEFT]] * values[node[RIGHT] + term[RIGHT]]

The row (p0 p1) times the column (p2 p3) takes five values. The last is the root, p0 p2 + p1 p3:

>>> builder = CircuitBuilder()
>>> row = builder.leaves(np.ones((1, 1, 2), bool), np.array([0]), np.array([0, 1]))
>>> column = builder.leaves(np.ones((1, 2, 1), bool), np.array([0]), np.array([2, 3]))
>>> circuit = builder.finish(builder.multiply(row, column))
>>> circuit.nodes.tolist(), circuit.terms.tolist(), circuit.roots.tolist()
([[4, 0, 2]], [[0, 0, 0], [0, 1, 1]], [4])
"""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct, distinct_rows, offsets

ONE = -1

# Numba's cache holds these numbers but watches only numba_kernel.py, so change that file too if you change them.
OUT, LEFT, RIGHT = range(3)
FIRST_NODE, END_NODE, FIRST_TERM, END_TERM, NODE_SIZE = range(5)


@dataclass(frozen=True, eq=False, kw_only=True)
class Circuit:
    """The values of the leaves come first, then those of the products in the order of `nodes`.

    Attributes:
        gather: (leaf values,). The probability that each copies, or `ONE`. In a `Plan`, the index just past the last
            probability stands for `ONE`.
        nodes: (products, OUT LEFT RIGHT). Where the values of a product and of its two factors begin.
        batches: (batches, FIRST_NODE END_NODE FIRST_TERM END_TERM NODE_SIZE). A run of `nodes` with one template,
            which is a run of `terms`, and the number of values in each of those nodes.
        terms: (terms, OUT LEFT RIGHT). Entries, counted from the beginning of each of the three nodes.
        layers: (layers + 1,). Where each layer begins in `batches`. A layer needs only those before it.
        size: The number of values.
        roots: (pieces,). Where the value of each result lies.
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
        nodes = batches[:, END_NODE] - batches[:, FIRST_NODE]
        terms = batches[:, END_TERM] - batches[:, FIRST_TERM]
        return int(nodes @ terms)


class CircuitBuilder:
    """Numbers the nodes as they are asked for. `finish` then lays out their values.

    Node arguments and results are arrays of those numbers, so that Python loops only over depth and distinct shapes.
    Equal products are shared within one call of `multiply`, so ask for all that are alike at once.

    Attributes:
        supports: The distinct supports, each a boolean matrix. `support_of` indexes them.
    """

    def __init__(self) -> None:
        self.supports: list[Array] = []
        self._support_numbers: dict[tuple[tuple[int, ...], bytes], int] = {}
        self._entry_numbers: list[Array] = []
        self._sizes: list[int] = []
        self._templates: dict[tuple[int, int, int | None], tuple[int, int, int]] = {}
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

    def _support_number(self, support: Array) -> int:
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

    def leaves(self, supports: Array, support_index: Array, gather: Array) -> Array:
        """Leaf n has the support `supports[support_index[n]]`; `gather` holds all their entries, row by row."""
        first, place = distinct_rows(supports.reshape(len(supports), -1))
        numbers = np.array([self._support_number(supports[index]) for index in first], np.int64)
        nodes = self._add(numbers[place][support_index])
        self._leaves.append((nodes, gather))
        return nodes

    def constant(self, support: Array) -> int:
        """A leaf of ones."""
        node = self._add(np.array([self._support_number(support)]))
        self._leaves.append((node, np.full(np.count_nonzero(support), ONE)))
        return int(node[0])

    def multiply(self, left: Array, right: Array, column: Array | None = None) -> Array:
        """`left @ right`; or, given `column`, `left` times the diagonal matrix of that column of `right`."""
        if not len(left):
            return left
        # A recipe is (left support, right support, column), and a product (recipe, left, right). Each is packed
        # into one integer, so that one sort finds the distinct products and puts those of a template side by side.
        shapes = len(self.supports)
        recipe, width = self._support[left] * shapes + self._support[right], 1
        if column is not None:
            width = int(column.max()) + 1
            recipe = recipe * width + column
        recipes, recipe = distinct(recipe)
        keys, place = np.unique((recipe * self._count + left) * self._count + right, return_inverse=True)
        rest, right = np.divmod(keys, self._count)
        recipe, left = np.divmod(rest, self._count)
        templates = []
        for packed in recipes.tolist():
            pair, chosen = divmod(packed, width)
            left_support, right_support = divmod(pair, shapes)
            templates.append(self._template(left_support, right_support, None if column is None else chosen))
        support, first_term, end_term = np.array(templates).T
        nodes = self._add(support[recipe], max(self._depth[left].max(), self._depth[right].max()) + 1)
        self._products.append((nodes, left, right))
        self._batches.append(np.column_stack([np.bincount(recipe), support, first_term, end_term]))
        return nodes[place]

    def times_constant(self, left: Array, support: Array) -> Array:
        """Each of these nodes times one matrix of zeros and ones."""
        return self.multiply(left, np.full(len(left), self.constant(support)))

    def _template(self, left: int, right: int, column: int | None) -> tuple[int, int, int]:
        """For two supports: that of their product, and its first and end term, each out[i, j] += a[i, k] b[k, ...]."""
        if (left, right, column) not in self._templates:
            a, b = self.supports[left], self.supports[right]
            if column is None:
                i, k = a.nonzero()
                pair, j = b[k].nonzero()
                i, k = i[pair], k[pair]
                shape, b_column = (len(a), b.shape[1]), j
            else:
                i, k = (a & b[:, column]).nonzero()
                j = k
                shape, b_column = a.shape, np.asarray(column)
            support = np.zeros(shape, bool)
            support[i, j] = True
            out, entry = self._support_number(support), self._entry_numbers
            self._terms.append(np.array([entry[out][i, j], entry[left][i, k], entry[right][k, b_column]]))
            self._templates[left, right, column] = (out, self._term_count, self._term_count + len(i))
            self._term_count += len(i)
        return self._templates[left, right, column]

    def chain(self, factors: Array, starts: Array, lengths: Array, backwards: bool = False) -> Array:
        """The product of each run `factors[start : start + length]`, sharing common beginnings.

        The runs ABC and ABD take three products: AB, (AB)C and (AB)D. `backwards` multiplies each next factor from
        the left, so that ABC gives C(BA).
        """
        order = np.argsort(-lengths, kind="stable")
        starts = starts[order]
        products = factors[starts]
        # The longest runs come first, so those that are still active at a depth are a leading slice.
        longer = len(lengths) - np.cumsum(np.bincount(lengths))
        for depth, active in enumerate(longer[1:-1].tolist(), 1):
            so_far, following = products[:active], factors[starts[:active] + depth]
            products[:active] = self.multiply(following, so_far) if backwards else self.multiply(so_far, following)
        result = np.empty_like(products)
        result[order] = products
        return result

    def finish(self, roots: Array) -> Circuit:
        """Give each node its place among the values, by depth. Each root must be a node of one entry."""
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
        batches_in_layer = np.bincount(depths, [len(batches) for batches in self._batches])[1:].astype(np.int64)
        return Circuit(
            gather=gather,
            nodes=np.column_stack([offset[out], offset[left], offset[right]]).astype(np.uint32),
            batches=np.column_stack([ends - count, ends, first_term, end_term, sizes[support]]).astype(np.uint32),
            terms=np.ascontiguousarray(np.concatenate(self._terms, axis=1).T, np.uint32),
            layers=offsets(batches_in_layer),
            size=int(starts[-1]),
            roots=offset[roots],
        )
