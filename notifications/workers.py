"""Waking the workers that send notices."""

from dr_programs.workers import wake

_DELIVERIES_FOR_A_WORKER = 8


def wake_workers(deliveries: int = 1) -> None:
    wake("notifications.tasks.send", 1 + deliveries // _DELIVERIES_FOR_A_WORKER)
