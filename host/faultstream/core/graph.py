"""Orders named things after what they depend on."""

from collections.abc import Callable, Iterable

from faultstream.core.errors import InputError, Location


def post_order(
    roots: Iterable[str],
    children: Callable[[str], Iterable[str]],
    where: Callable[[str], Location | None] = lambda _: None,
) -> list[str]:
    """All that the roots reach, depth first, each after its children. A cycle is an error."""
    done: dict[str, None] = {}
    for root in roots:
        path = {} if root in done else {root: iter(children(root))}
        while path:
            name = next(reversed(path))
            child = next((c for c in path[name] if c not in done), None)
            if child is None:
                done[path.popitem()[0]] = None
            elif child in path:
                cycle = [*list(path)[list(path).index(child) :], child]
                shown = cycle if len(cycle) <= 12 else [*cycle[:6], "…", *cycle[-5:]]
                raise InputError(
                    f"{child!r} depends on itself, in the cycle {' -> '.join(shown)}",
                    where(name),
                    "Remove one link of the cycle.",
                )
            else:
                path[child] = iter(children(child))
    return list(done)
