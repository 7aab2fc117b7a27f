"""Admin classes that write only through operations."""

from datetime import datetime
from typing import Any, TypedDict

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from unfold.admin import ModelAdmin

from dr_programs.admin.fields import DayInput, DecimalInput, MonthField
from dr_programs.admin.reviews import NeedsReview, require_unchanged, reviewed, seen
from dr_programs.models.fields import validate_month
from dr_programs.operations.records import remove, store
from dr_programs.queries.customers import customers_matching
from dr_programs.refusals import Refusal


class Acting(TypedDict):
    at: datetime
    by: str


def acting(request: HttpRequest) -> Acting:
    """The `at` and `by` of an operation."""
    return Acting(at=timezone.now(), by=request.user.get_username())


def page_of(row: models.Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


class PlainFields:
    """The browser's own date and month pickers, and numbers without their columns' trailing zeros."""

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if validate_month in db_field.validators:
            return db_field.formfield(form_class=MonthField)
        if type(db_field) is models.DateField:
            return db_field.formfield(widget=DayInput)
        if type(db_field) is models.DecimalField:
            return db_field.formfield(widget=DecimalInput)
        return super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]


class ConsoleAdmin(ModelAdmin):
    """No bulk actions, as Django's step around operations; and one log, ours."""

    actions = None
    list_per_page = 50
    show_full_result_count = False
    list_before_template = "console/list_links.html"
    list_links: list[tuple[str, str, str]] = []
    """Buttons above the list: a label, the name of a page, and the permission for it."""
    customer_path = ""
    """The lookup that leads to a row's customer, for a list that is searched by name or account."""

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        if not (self.customer_path and search_term.strip()):
            return super().get_search_results(request, queryset, search_term)
        return queryset.filter(**{f"{self.customer_path}__in": customers_matching(search_term)}), False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        allowed = [(label, name) for label, name, permission in self.list_links if request.user.has_perm(permission)]
        links = [
            {"label": label, "url": reverse(name), "style": "" if n else "fl-primary"}
            for n, (label, name) in enumerate(allowed)
        ]
        return super().changelist_view(request, {"actions_above": links, **(extra_context or {})})

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if not object_id.isdecimal():
            raise Http404
        if not self.has_view_permission(request):
            raise PermissionDenied
        log = reverse("admin:dr_programs_logentry_changelist")
        return redirect(f"{log}?subject_type={self.opts.label_lower}&subject_id={object_id}")

    def log_addition(self, *args: Any) -> Any:
        pass

    log_change = log_deletions = log_addition


class ReadOnlyAdmin(ConsoleAdmin):
    """Django's own forms never write these rows."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_delete_permission = has_change_permission


class OperationAdmin(PlainFields, ConsoleAdmin):
    """Hands a form and its inlines to one operation. A refusal or a review is shown on the form as it was filled in."""

    change_form_before_template = "console/review.html"

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        store(row, **acting(request))

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """`save_related` saves the whole."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        if change:
            require_unchanged(request, _stored(form.instance, formsets))
        parts = [part for formset in formsets for part in formset.save(commit=False)]
        removed = [part for formset in formsets for part in formset.deleted_objects]
        with reviewed(request):
            self.perform(request, form.instance, parts, removed)

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except (Refusal, NeedsReview) as stop:
            request.META[_STOP] = stop
            return super().changeform_view(request, *args, **kwargs)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change=change, **kwargs)
        if not (stop := request.META.get(_STOP)):
            return form
        if isinstance(stop, NeedsReview):
            return type(form.__name__, (form,), {"is_valid": lambda self: False})

        def clean(self: forms.BaseForm) -> None:
            form.clean(self)
            raise ValidationError([str(breach) for breach in stop.breaches[:20]])

        return type(form.__name__, (form,), {"clean": clean})

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context["review"] = stop if isinstance(stop := request.META.get(_STOP), NeedsReview) else None
        if row := context["original"]:
            context["seen"] = seen(request, _stored(row, [each.formset for each in context["inline_admin_formsets"]]))
        return super().render_change_form(request, context, *args, **kwargs)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        remove(obj, **acting(request))

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        try:
            return super().delete_view(request, object_id, extra_context)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(request.path)


def _stored(row: models.Model, formsets: list[Any]) -> list[Any]:
    """What the database has for the row and its parts."""
    tables = [(type(row), {"pk": row.pk}), *((each.model, {each.fk.name: row.pk}) for each in formsets)]
    return [
        list(
            model._default_manager.filter(**own)
            .order_by("pk")
            .values_list(*(field.attname for field in model._meta.concrete_fields if field.editable))
        )
        for model, own in tables
    ]


_STOP = "firmload.stop"
