from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from unfold.admin import TabularInline

from dr_programs.admin.base import OperationAdmin, PlainFields, acting
from dr_programs.models import ReadingCycle, ReadingDate
from dr_programs.operations.cycles import save_cycle


class DateInline(PlainFields, TabularInline):
    model = ReadingDate
    extra = 3


@admin.register(ReadingCycle)
class ReadingCycleAdmin(OperationAdmin):
    inlines = [DateInline]

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_cycle(row, parts=parts, removed=removed, **acting(request))
