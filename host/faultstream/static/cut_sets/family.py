"""A family of sets of events, as one zero-suppressed diagram over all the modules."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence

from faultstream.core.budget import Budget

NO_SETS, EMPTY_SET = 0, 1
_LOG_OF_ZERO = -1e4
_WHAT = "the count of the cut sets"
_SECONDS_PER_BYTE = 2e-9

_Chain = tuple[int, "_Chain"] | None
"""A list that shares its tail with others."""


class Families:
    """Families 0 and 1 are the terminals, and then come the events, each alone in one set.

    Every other has the unions of a set of `left` with one of `high`, and the sets of `low`.
    """

    def __init__(self, events: int) -> None:
        self._events = events
        self._nodes: list[tuple[int, int, int]] = []

    def of_event(self, place: int) -> int:
        return 2 + place

    def node(self, left: int, high: int, low: int) -> int:
        if NO_SETS in (left, high):
            return low
        if low == NO_SETS and EMPTY_SET in (left, high):
            return left + high - EMPTY_SET
        self._nodes.append((left, high, low))
        return self._events + 1 + len(self._nodes)

    def by_order(self, family: int, budget: Budget) -> list[int]:
        """How many sets have no event, one, two and so on."""
        if family == NO_SETS:
            return []
        fewest, most = self._orders(min), self._orders(max)
        # A polynomial in the order is one long integer, with a field for each order that occurs.
        spans = sum(most) - sum(fewest) + len(most)
        budget.check(_WHAT, spans + sum(most) // 8)
        width = self._counts(fewest, 0)[family].bit_length() // 8 + 1
        budget.spend(_WHAT, _SECONDS_PER_BYTE * spans * width, spans * width)
        size = width * (most[family] - fewest[family] + 1)
        fields = self._counts(fewest, 8 * width)[family].to_bytes(size, "little")
        counts = [int.from_bytes(fields[i : i + width], "little") for i in range(0, size, width)]
        return [0] * fewest[family] + counts

    def single_points(self, family: int) -> list[int]:
        """The events that are a set alone."""
        has_empty = [False, True] + [False] * self._events
        for left, high, low in self._nodes:
            has_empty.append(has_empty[low] or (has_empty[left] and has_empty[high]))
        seen, waiting = {family}, [family]
        while waiting:
            if (node := waiting.pop() - self._events - 2) >= 0:
                left, high, low = self._nodes[node]
                new = {low, left * has_empty[high], high * has_empty[left]} - seen
                seen |= new
                waiting += new
        return sorted(each - 2 for each in seen if 2 <= each < self._events + 2)

    def likeliest(self, family: int, occurs: Sequence[float]) -> Iterator[list[int]]:
        """The sets in falling order of probability, by Lawler's method."""
        best = [-math.inf, 0.0, *(math.log(p) if p else _LOG_OF_ZERO for p in occurs)]
        for left, high, low in self._nodes:
            best.append(max(best[left] + best[high], best[low]))
        first, turns = self._events + 2, 0
        queue: list[tuple[float, int, _Chain, _Chain]] = []
        if family != NO_SETS:
            queue.append((0.0, 0, (family, None), None))
        while queue:
            loss, _, waiting, chosen = heapq.heappop(queue)
            while waiting:
                node, waiting = waiting
                if node < first:
                    chosen = (node - 2, chosen) if node != EMPTY_SET else chosen
                    continue
                left, high, low = self._nodes[node - first]
                gain = best[left] + best[high] - best[low]
                ways = (left, (high, waiting)), (low, waiting)
                waiting, other = ways if gain >= 0 else ways[::-1]
                if low != NO_SETS:
                    turns += 1
                    heapq.heappush(queue, (loss + abs(gain), turns, other, chosen))
            events = []
            while chosen:
                event, chosen = chosen
                events.append(event)
            yield events

    def shares(self, family: int, occurs: Sequence[float]) -> list[float] | None:
        """Of the sum of the sets' probabilities, the part that has each event."""
        sums = [0.0, 1.0, *occurs]
        for left, high, low in self._nodes:
            sums.append(sums[left] * sums[high] + sums[low])
        if not 0 < sums[family] < math.inf:
            return None
        slopes = [0.0] * len(sums)
        slopes[family] = 1 / sums[family]
        for left, high, low in reversed(self._nodes):
            slope = slopes.pop()
            slopes[left] += slope * sums[high]
            slopes[high] += slope * sums[left]
            slopes[low] += slope
        return [min(slope * p, 1.0) for slope, p in zip(slopes[2:], occurs, strict=True)]

    def _orders(self, extreme: Callable[[int, int], int]) -> list[int]:
        orders = [0, 0] + [1] * self._events
        for left, high, low in self._nodes:
            order = orders[left] + orders[high]
            orders.append(order if low == NO_SETS else extreme(order, orders[low]))
        return orders

    def _counts(self, fewest: Sequence[int], bits: int) -> list[int]:
        """Each family's, with so many bits from one order to the next, starting at its lowest."""
        counts = [0, 1] + [1] * self._events
        for left, high, low in self._nodes:
            lowest = fewest[len(counts)]
            count = counts[left] * counts[high] << bits * (fewest[left] + fewest[high] - lowest)
            if low != NO_SETS:
                count += counts[low] << bits * (fewest[low] - lowest)
            counts.append(count)
        return counts
