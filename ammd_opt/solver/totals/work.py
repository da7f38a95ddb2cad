"""Putting the driver to work on a graph with weights."""

from collections.abc import Callable

from ammd_opt.core.turns import finished, take_turns
from ammd_opt.mis.driver import Driver, Role
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.setting import Setting
from ammd_opt.solver.thinning.tasks import Task, jobs_for


def work_on(
    searched: Instance,
    bounded: Instance,
    setting: Setting,
    threads: int,
    endless: bool,
    watch: Callable[[], bool] = lambda: False,
) -> None:
    """The two are one where the graph fits. Small components come first, and need no thread."""
    parameters = setting.parameters
    driver = Driver(bounded.parts, parameters)
    finished(
        driver.close(1, parameters.effort.stall / 8, parameters.small_component), setting.budget
    )
    roles = [
        (part, instance is bounded, instance is searched, vertices)
        for instance in dict.fromkeys((searched, bounded))
        for part, vertices in zip(instance.parts, instance.vertices, strict=True)
        if part.lower < part.upper
    ]
    total = sum(part.n for part, *_ in roles)
    tasks = [
        Task(part, Role(part.n / total, bound, search), names)
        for part, bound, search, names in roles
    ]
    if tasks:
        take_turns(jobs_for(tasks, endless), setting.budget, threads, watch)
