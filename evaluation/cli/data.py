"""The commands that make, check and export data. The docstrings are the help texts."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace

import solvers
from evaluation.cli import display, inputs
from evaluation.cli.given import Given
from evaluation.planning import outputs
from racs_env import Family, InputError, Instance
from racs_env.demand.series import Series
from racs_env.demand.sources import resolve
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located
from solvers.core.result import is_made_for


def generate(arguments: Namespace) -> int:
    """Write an instance of the thesis's family."""
    check_instance_outputs(arguments, [])
    family = Family(arguments.name, inputs.demand(arguments) or "calibrated", arguments.grid or "standard")
    return save_instances(resolve(family, scenarios=arguments.scenarios), arguments)


def check_instance_outputs(arguments: Namespace, sources: Iterable[str]) -> None:
    paths = inputs.given(arguments, "output", "outsample_output").values()
    replacing.check_apart(paths, sources)
    for path in paths:
        files.check_json_name(path)
        replacing.check_replaceable(path, replacing.is_instance, "an instance")


def save_instances(source: Instance | Series, arguments: Namespace) -> int:
    if isinstance(source, Series):
        draw = source.draw(arguments.seed)
        made = {arguments.output: draw.instance}
        if arguments.outsample_output:
            made[arguments.outsample_output] = replace(draw.instance, scenarios=draw.outsample(arguments.outsample))
    elif arguments.outsample_output:
        raise InputError("out-of-sample scenarios need uncertainty: give --weight-sd, --lane-sd, --no-show or --demand")
    else:
        made = {arguments.output: source}
    for path, instance in made.items():
        instance.save(path)
        print(f"Wrote {path}: {instance}")
    return 0


def check(arguments: Namespace) -> int:
    """Describe an instance, and warn of cargo that cannot be served and of demand that is too thin."""
    instance = inputs.instance(arguments)
    warnings = solvers.diagnose(instance, arguments.time_limit)
    display.show_instance(arguments.instance, instance)
    print("\n".join(f"Warning: {warning}" for warning in warnings) or "No warnings.")
    return 0


def export(arguments: Namespace) -> int:
    """Write a schedule and its recovered plans for a planner, in xlsx or CSV, or as an HTML page."""
    for path in arguments.output:
        with located(path):
            checks.known(files.ending(path), outputs.FOR_PEOPLE, "ending")
    instance = inputs.instance(arguments)
    given = Given.read(arguments.schedule, instance, arguments, with_plans=arguments.recovery is None)
    sources = given.sources(arguments.output if arguments.scenario is None else ())
    outputs.check(arguments.output, [*inputs.files_read(arguments, "instance"), *sources], instance, arguments.scenario)
    if arguments.scenario is not None:
        instance.scenario(arguments.scenario)
    given.show()
    if given.stored:
        result = given.as_stored()
    elif "changes" in given.data and not is_made_for(given.data, instance):
        raise InputError(
            f"{given.path}: `racs replan` made it for other bookings than those of {arguments.instance}. Import those "
            "bookings as the instance; or give --recovery thorough, which keeps neither what has flown nor the changes"
        )
    else:
        with display.progress_bar() as progress:
            result = given.scored(instance, arguments.recovery, solvers.Settings(progress=progress))
    outputs.write(arguments.output, given.noted(result), given.start, arguments.scenario)
    print(f"Wrote {', '.join(str(path) for path in outputs.files_of(arguments.output) if path.exists())}")
    return 0


def model(arguments: Namespace) -> int:
    """Write DEF or the deterministic model as MPS or LP; or the two stages as SMPS, or for mpi-sppy."""
    from solvers.formulation.model_files import reading_advice, write_model  # cvxpy takes a second to import

    path, objsense = arguments.output, arguments.objsense
    write_model(inputs.instance(arguments), path, arguments.model, arguments.scenario, objsense=objsense)
    print(f"Wrote {path}. {reading_advice(path, objsense)}")
    return 0
