"""The console's own pages, for jobs that are not the editing of one row."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.forms import BaseForm, Field, Form
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.views.generic import FormView, TemplateView

from dr_programs.admin.base import Acting, acting
from dr_programs.admin.reviews import NeedsReview, require_unchanged, reviewed, seen
from dr_programs.refusals import Refusal

T = TypeVar("T")


class Page(TemplateView):
    permission: ClassVar[str]
    title: ClassVar[str] = ""

    @classmethod
    def at(cls, route: str, name: str) -> URLPattern:
        return path(route, admin.site.admin_view(cls.as_view()), name=name)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not self.can(self.permission):
            raise PermissionDenied
        return super().dispatch(request, *args, **kwargs)

    def can(self, permission: str) -> bool:
        return self.request.user.has_perm(permission)

    def get_title(self) -> str:
        return self.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**admin.site.each_context(self.request), title=self.get_title(), **kwargs)


class OperationPage(Page, FormView):  # type: ignore[type-arg]
    """A form whose one button runs one operation."""

    template_name = "console/form.html"
    form_class: Any = Form
    button: ClassVar[str]
    explanation: ClassVar[str] = ""
    permission_to_act: ClassVar[str] = ""
    """For a page that more people may read than use."""
    is_reviewed: ClassVar[bool] = False
    """For an operation that can reach issued statements: the page first says what it would do to them."""
    is_done = False

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.can(self.permission_to_act or self.permission):
            raise PermissionDenied
        return super().post(request, *args, **kwargs)

    put = post

    def own_fields(self) -> dict[str, Field]:
        """Fields that depend on what the page is about; they follow those of `form_class`."""
        return {}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields |= self.own_fields()
        return form

    def get_explanation(self) -> str:
        return self.explanation

    def stored(self) -> object:
        """The stored values that the form is filled in with, if saving it would overwrite them."""
        return None

    def doubts(self, data: dict[str, Any]) -> list[str]:
        """What may have been mistyped, for a page that is reviewed."""
        return []

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(seen=seen(self.request, self.stored()), **kwargs)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        """Runs the operation, and says what happened."""
        raise NotImplementedError

    def back(self) -> str:
        """Where to go afterwards, or instead."""
        raise NotImplementedError

    def form_valid(self, form: BaseForm) -> HttpResponse:
        try:
            require_unchanged(self.request, self.stored())
            with reviewed(self.request, self.doubts(form.cleaned_data)) if self.is_reviewed else nullcontext():
                message = self.perform(form.cleaned_data, acting(self.request))
        except NeedsReview as review:
            return self.render_to_response(self.get_context_data(form=form, review=review))
        except Refusal as refusal:
            return self.render_to_response(self.get_context_data(form=form, breaches=refusal.breaches))
        self.is_done = True
        if message:
            messages.success(self.request, message)
        return redirect(self.back())


@dataclass(frozen=True)
class Link:
    label: str
    url: str
    style: str = ""


class Panels(Generic[T]):
    """Lets a package that this one may not import add a section to a page here."""

    def __init__(self) -> None:
        self._panels: list[Callable[[HttpRequest, T], str]] = []

    def add(self, panel: Callable[[HttpRequest, T], str]) -> Callable[[HttpRequest, T], str]:
        self._panels.append(panel)
        return panel

    def render(self, request: HttpRequest, subject: T) -> Iterable[str]:
        return [panel(request, subject) for panel in self._panels]
