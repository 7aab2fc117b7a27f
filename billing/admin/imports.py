from django.contrib import admin

from billing.models import Import
from dr_programs.admin.base import ReadOnlyAdmin


@admin.register(Import)
class ImportAdmin(ReadOnlyAdmin):
    pass
