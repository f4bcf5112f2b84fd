"""Writes small Open-PSA files."""


def tag(name, *children, **attributes):
    """A number among the children is a <float>."""
    inside = "".join(c if isinstance(c, str) else f'<float value="{c}"/>' for c in children)
    given = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name}{given}>{inside}</{name}>"


def refs(names):
    return "".join(f'<event name="{name}"/>' for name in names)


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name_=name, **attributes)


def event(name, expression, **attributes):
    return tag("define-basic-event", expression, name_=name, **attributes)


def document(*parts, outside=""):
    """The first of `parts` is on line 3."""
    tree = tag("define-fault-tree", "\n", "\n".join(parts), name_="FT")
    return f"<opsa-mef>\n{tree}{outside}</opsa-mef>"


def group(model, members, total, factors):
    listed = (tag("factor", factor, level=level) for level, factor in factors.items())
    return tag(
        "define-CCF-group",
        tag("members", refs(members).replace("<event", "<basic-event")),
        tag("distribution", total),
        tag("factors", *listed),
        name_="G",
        model=model,
    )
