"""Notices, their attempts, and the channels that they leave by."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone

from dr_programs.admin.base import Acting, ReadOnlyAdmin, page_of
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.models import Contract
from dr_programs.templatetags.figures import local
from notifications.channels.states import channel_states
from notifications.models import STATES, Notice
from notifications.openadr.admin import ClientSecretPage
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.operations.writing import send_test_notice


class NoticePage(OperationPage):
    permission = "notifications.view_notice"
    permission_to_act = "notifications.change_notice"
    template_name = "console/notice.html"
    button = "Record an acknowledgement taken by phone"

    @cached_property
    def notice(self) -> Notice:
        notices = Notice.objects.seen_by(self.request.user).prefetch_related("deliveries__attempts")
        return get_object_or_404(notices, pk=self.kwargs["notice_id"])

    def get_title(self) -> str:
        return f"Notice to {self.notice.contract.customer}"

    def own_fields(self) -> dict[str, forms.Field]:
        return {"who": forms.CharField(label="Who did you speak to?", max_length=100)}

    def back(self) -> str:
        return self.request.path

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        acknowledge_notice(self.notice, at=actor["at"], by=f"{data['who']}, by phone to {actor['by']}")
        return "Acknowledgement recorded."

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        notice = self.notice
        is_open = not (notice.acknowledged_at or notice.superseded_at)
        # An answer recorded on a reminder would look like one to the call, and stop no escalation.
        is_awaited = notice.needs_answer or notice.with_operator_at is not None
        can_record = is_open and is_awaited and self.can(self.permission_to_act)
        return super().get_context_data(notice=notice, program=notice.contract.program, can_record=can_record, **kwargs)


class TestNoticePage(OperationPage):
    permission = "notifications.add_notice"
    title = "Send a test notice"
    button = "Send it"

    @cached_property
    def contract(self) -> Contract:
        return get_object_or_404(Contract, pk=self.kwargs["contract_id"])

    def own_fields(self) -> dict[str, forms.Field]:
        return {"contact": forms.ModelChoiceField(self.contract.contacts.all(), widget=forms.RadioSelect)}

    def back(self) -> str:
        return page_of(self.sent if hasattr(self, "sent") else self.contract)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.sent = send_test_notice(data["contact"], **actor)
        return "The test notice is on its way."


class ChannelsPage(Page):
    permission = "notifications.view_notice"
    title = "Channels"
    template_name = "console/channels.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(channels=channel_states(), **kwargs)


class StateFilter(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(STATES.items())

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.in_state(self.value(), timezone.now()) if self.value() in STATES else queryset


@admin.register(Notice)
class NoticeAdmin(ReadOnlyAdmin):
    list_display = ["subject", "customer", "written", "sending", "acknowledged"]
    list_filter = [StateFilter, "topic"]
    search_fields = ["contract__customer__account", "contract__customer__name"]
    customer_path = "contract__customer"

    def get_urls(self) -> Any:
        return [
            NoticePage.at("<int:notice_id>/change/", "notice"),
            TestNoticePage.at("test/<int:contract_id>/", "test_notice"),
            ClientSecretPage.at("openadr/<int:contact_id>/", "openadr_secret"),
            ChannelsPage.at("channels/", "channels"),
            *super().get_urls(),
        ]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return lookup == "participation__event" or bool(super().lookup_allowed(lookup, value, request))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Notice]:
        notices = Notice.objects.seen_by(request.user)
        return notices.select_related("contract__customer", "contract__program").prefetch_related("deliveries")

    @admin.display(description="Customer")
    def customer(self, notice: Notice) -> str:
        return str(notice.contract.customer)

    @admin.display(description="Written", ordering="id")
    def written(self, notice: Notice) -> str:
        return local(notice.created_at, notice.contract.program)

    @admin.display(description="Deliveries")
    def sending(self, notice: Notice) -> str:
        return ", ".join(delivery.get_status_display() for delivery in notice.deliveries.all()) or "No contact"

    @admin.display(description="Acknowledged")
    def acknowledged(self, notice: Notice) -> str:
        return local(notice.acknowledged_at, notice.contract.program) or ("No" if notice.needs_answer else "Not asked")
