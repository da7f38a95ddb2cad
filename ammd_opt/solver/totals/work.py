"""Putting the driver to work on a graph with weights."""

import math
from collections.abc import Callable

from ammd_opt.core.turns import finished, take_turns
from ammd_opt.mis.driver import Driver, Role
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.setting import Setting


def work_on(
    instance: Instance,
    setting: Setting,
    work: float,
    threads: int,
    watch: Callable[[], bool] = lambda: False,
) -> None:
    """Until so much work brings no gain. Small components come first, and need no thread."""
    parameters, endless = setting.parameters, work == math.inf
    parameters = parameters if endless else parameters.but(effort={"stall": work})
    small = Driver(instance.parts, parameters).close(
        1, parameters.effort.stall / 8, parameters.small_component
    )
    finished(small, setting.budget)
    parts = [part for part in instance.parts if part.lower < part.upper]
    total = sum(part.n for part in parts)
    drivers = [Driver([part], parameters, role=Role(part.n / total)) for part in parts]
    if jobs := [job for driver in drivers for job in driver.jobs(endless)]:
        take_turns(jobs, setting.budget, threads, watch)
