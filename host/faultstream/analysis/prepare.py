"""Reads a model, applies the options to it, and transforms it into what the methods take."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from faultstream import formats
from faultstream.analysis.methods import checked, of_sequences
from faultstream.core.errors import InputError, Location
from faultstream.core.options import DEFAULT_ALPHAS, Options
from faultstream.formats.times import read_times
from faultstream.model.assemble import check_top
from faultstream.model.base import Model
from faultstream.model.expression import Formula, Number, exact_decimal
from faultstream.model.readiness import cautions, require_numbers
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

File = str | os.PathLike[str]

_FOR_SYSTEMS = ("demand", "elcc", "arithmetic")
_FOR_TREES = (
    *("top", "mttf", "gates", "experts", "cut_sets", "sequences"),
    *("pfd", "frequency", "first_failure"),
)


def read(files: Sequence[File]) -> FaultTree | System:
    """The model as its files have it."""
    if not files:
        raise InputError("no model file is given")
    return formats.read([Path(file) for file in files])


def load(files: Sequence[File]) -> FaultTree | System:
    """As its files have it, with the warnings of all the checks that need no options."""
    model = read(files)
    expanded = _expanded(model)
    return checked(model) if expanded is model else model.warned(checked(expanded).warnings)


def prepare(model: Model | File, options: Options) -> FaultTree | System:
    return transformed(overridden(model, options), options)


def overridden(model: Model | File, options: Options) -> FaultTree | System:
    """Still as the user wrote it, but with the options' values, times and demand in place."""
    if not isinstance(model, FaultTree | System):
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"expected a model or the name of its file, not {model!r}")
        model = read([model])
    _refuse_misfits(model, options)
    if options.set:
        from faultstream.formats.native.settings import with_settings

        model = with_settings(model, options.set)
    if options.time is not None:
        model = replace(model, times=read_times(options.time, model.time_unit))
    if isinstance(model, System) and options.demand is not None:
        demand = Formula(Number(exact_decimal(float(options.demand))), model.at)
        model = replace(model, demand=demand)
    if not model.variables and (options.membership or options.alphas != DEFAULT_ALPHAS):
        model = model.warned(["the model has no fuzzy input, so the answer has no α-cuts"])
    return model


def transformed(
    model: FaultTree | System, options: Options, needs_numbers: bool = True
) -> FaultTree | System:
    """With its common causes expanded and its top chosen, and checked."""
    if isinstance(model, System):
        return checked(model)
    tree = _expanded(model)
    assert isinstance(tree, FaultTree)
    if of_sequences(tree, options):
        tree = replace(tree, tops=())
    elif options.top is not None:
        tree = replace(tree, tops=(check_top(tree, options.top, Location(tree.at.file)),))
    if needs_numbers and tree.tops and tree.event_trees:
        from faultstream.analysis.sequences.plant import not_evaluated

        tree = tree.warned([not_evaluated(tree)])
    if needs_numbers:
        require_numbers(tree)
    if not tree.unquantified:
        tree = tree.warned(cautions(tree if not model.common_causes else model))
    return checked(tree)


def _expanded(model: FaultTree | System) -> FaultTree | System:
    if isinstance(model, System) or not model.common_causes:
        return model
    from faultstream.transforms.common_causes import expand_common_causes

    return expand_common_causes(model)


def _refuse_misfits(model: FaultTree | System, options: Options) -> None:
    names, meant_for = (
        (_FOR_TREES, "fault trees, and this is a multi-state system")
        if isinstance(model, System)
        else (_FOR_SYSTEMS, "multi-state systems, and this is a fault tree")
    )
    for name, value in options.recorded().items():
        if name in names:
            choice = f" {value}" * (name in ("arithmetic", "experts"))
            flag = f"--{name.replace('_', '-')}{choice}"
            raise InputError(f"{flag} is for {meant_for}", Location(model.at.file))
