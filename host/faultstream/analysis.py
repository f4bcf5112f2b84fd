"""The steps that every command shares: read a model, apply the options, then lower or solve it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultstream.budget import Budget
from faultstream.errors import InputError, Location
from faultstream.model.assemble import check_top
from faultstream.model.base import Model
from faultstream.model.expression import Formula, Number, exact_decimal
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.options import DEFAULT_ALPHAS, Options
from faultstream.results import Entry
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.trees import analysis as trees

File = str | os.PathLike[str]


def read(files: Sequence[File]) -> FaultTree | System:
    """The model as its files have it. `checked` completes its checks."""
    from faultstream import formats

    if not files:
        raise InputError("no model file is given")
    return formats.read([Path(file) for file in files])


def checked(model: FaultTree | System) -> FaultTree | System:
    """After the checks that belong to its kind, with their warnings."""
    warnings: Sequence[str] = ()
    if isinstance(model, System):
        from faultstream.multistate import check as system_check

        warnings = system_check.check(model)
    elif model.is_dynamic:
        from faultstream.dynamic import check as dynamic_check

        warnings = dynamic_check.check(model)
    return _warned(model, warnings)


def prepare(model: Model | File, options: Options) -> FaultTree | System:
    """The model with the options' top, times and demand in place."""
    if not isinstance(model, FaultTree | System):
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"expected a model or the name of its file, not {model!r}")
        model = read([model])
    if options.time is not None:
        from faultstream.formats.times import check_times

        model = replace(model, times=check_times(np.atleast_1d(options.time).tolist()))
    model = (
        _prepare_system(model, options)
        if isinstance(model, System)
        else _prepare_tree(model, options)
    )
    if not model.variables and (options.membership or options.alphas != DEFAULT_ALPHAS):
        model = _warned(model, ["the model has no fuzzy input, so the answer has no α-cuts"])
    return checked(model)


def lower(model: FaultTree | System, pilot: Pilot) -> Experiment[list[Entry]]:
    if isinstance(model, FaultTree):
        return trees.experiment(model, pilot)
    from faultstream.multistate.lowering import experiment

    return experiment(_with_demand(model), pilot)


def solve(model: FaultTree | System, options: Options) -> list[Entry]:
    budget = Budget(options, model.at)
    if isinstance(model, FaultTree):
        return trees.solve(model, options, budget)
    from faultstream.multistate import exact

    return exact.solve(_with_demand(model), options, budget)


def _prepare_tree(tree: FaultTree, options: Options) -> FaultTree:
    flags = {
        "--demand": options.demand is not None,
        "--arithmetic esl": options.arithmetic == "esl",
    }
    _refuse(flags, "multi-state systems, and this is a fault tree", tree.at)
    if options.top is None:
        return tree
    return replace(tree, tops=(check_top(tree, options.top, Location(tree.at.file)),))


def _prepare_system(system: System, options: Options) -> System:
    flags = {
        "--top": options.top is not None,
        "--importance": options.importance,
        "--mttf": options.mttf,
        "--gates": options.gates,
        "--experts stochastic": options.experts == "stochastic",
    }
    _refuse(flags, "fault trees, and this is a multi-state system", system.at)
    if options.demand is None:
        return system
    return replace(system, demand=Formula(Number(exact_decimal(float(options.demand))), system.at))


def _with_demand(system: System) -> System:
    if system.demand is None:
        raise InputError("the system has no demand", system.at, "Add `demand:`, or give --demand.")
    return system


def _refuse(flags: dict[str, bool], meant_for: str, at: Location) -> None:
    for flag, given in flags.items():
        if given:
            raise InputError(f"{flag} is for {meant_for}", Location(at.file))


def _warned(model: FaultTree | System, warnings: Sequence[str]) -> FaultTree | System:
    if set(warnings) <= set(model.warnings):
        return model
    return replace(model, warnings=tuple(dict.fromkeys([*model.warnings, *warnings])))
