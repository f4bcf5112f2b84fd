"""Works out on the host all that the period alone decides."""

from collections.abc import Sequence

from faultstream.multistate.terms import CONDITIONS, Term, Terms, in_order


def folded(terms: Terms, roots: Sequence[Term], row: Term, *, shared: bool) -> list[Term]:
    """With each largest periodic term as one look-up `by period`, at this `row`.

    A circuit wants a look-up `shared` among its uses. A generating function wants one for each,
    as it would otherwise condition on the value as well as on the period.
    """
    new: dict[Term, Term] = {}

    def became(term: Term) -> Term:
        if not term.periodic or (shared and term in new):
            return new.get(term, term)
        terms.at = term.at
        new[term] = terms.hiding("by period", [row], term, [term])
        if term.op in CONDITIONS:
            new[term] = terms.make(">=", new[term], terms.number(1))
        return new[term]

    for term in in_order(roots, lambda term: term.periodic or not term.random):
        new[term] = terms.like(term, list(map(became, term.args)))
    return list(map(became, roots))
