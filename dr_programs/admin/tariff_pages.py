"""Reading a tariff in plain words."""

from functools import cached_property
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse

from dr_programs.admin.base import page_of
from dr_programs.admin.pages import Link, Page
from dr_programs.library import shipped_tariffs
from dr_programs.models import OwnTariff, ProgramVersion
from dr_programs.queries.tariffs import SEES_OWN_TARIFFS, Listing, adoptable, adoptions, listings, may_read
from dr_programs.tariffs.description import describe
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff

_READS, WRITES, ADOPTS = "dr_programs.view_program", "dr_programs.add_owntariff", "dr_programs.add_programversion"
EDITS, REMOVES = "dr_programs.change_owntariff", "dr_programs.delete_owntariff"


def described(source: str, overrides: str = "") -> dict[str, Any]:
    try:
        tariff = parse_tariff(source, overrides)
    except InvalidTariff as error:
        return {"source": source, "problems": error.problems}
    return {"source": source, "tariff": tariff, "sections": describe(tariff)}


class AboutTariff(Page):
    @cached_property
    def own(self) -> OwnTariff:
        return get_object_or_404(OwnTariff, pk=self.kwargs["tariff_id"])

    @cached_property
    def listing(self) -> Listing:
        known = {each.name: each for each in adoptable(with_own=self.can(SEES_OWN_TARIFFS))}
        if self.kwargs["tariff_name"] not in known:
            raise Http404
        return known[self.kwargs["tariff_name"]]

    def links(self, *wanted: tuple[str, str, object, str]) -> list[Link]:
        """Each is a label, a page, its argument and its permission. The first that is allowed stands out."""
        allowed = [(label, reverse(f"admin:{page}", args=[key])) for label, page, key, may in wanted if self.can(may)]
        return [Link(label, url, "" if n else "fl-primary") for n, (label, url) in enumerate(allowed)]

    def uses(self, name: str, source: str) -> list[tuple[ProgramVersion, bool]]:
        return [(version, version.source == source) for version in adoptions(name)]


class TariffsPage(Page):
    permission = _READS
    title = "Tariffs"
    template_name = "console/tariffs.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own = OwnTariff.objects.defer("source") if self.can(SEES_OWN_TARIFFS) else None
        return super().get_context_data(shipped=listings(with_own=False), own=own, **kwargs)


class ShippedPage(AboutTariff):
    permission = _READS
    template_name = "console/tariff.html"

    def get_title(self) -> str:
        return self.listing.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        name, source = self.listing.name, self.listing.source
        if self.listing.is_own:
            raise Http404
        actions = self.links(("Adopt", "adopt_tariff", name, ADOPTS), ("Copy and edit", "copy_tariff", name, WRITES))
        return super().get_context_data(
            **described(source), origin="Ships with Firmload", actions=actions, uses=self.uses(name, source), **kwargs
        )


class OwnPage(AboutTariff):
    permission = SEES_OWN_TARIFFS
    template_name = "console/tariff.html"

    def get_title(self) -> str:
        return self.own.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own, context = self.own, described(self.own.source)
        if own.name in shipped_tariffs():
            context["problems"] = [f"name: Firmload now ships a tariff named '{own.name}'. Rename yours to adopt it."]
        by_name = [("Adopt", "adopt_tariff", own.name, ADOPTS), ("Copy and edit", "copy_tariff", own.name, WRITES)]
        actions = self.links(
            *([] if "problems" in context else by_name),
            ("Edit", "edit_tariff", own.pk, EDITS),
            ("Remove", "remove_tariff", own.pk, REMOVES),
        )
        return super().get_context_data(
            **context, origin="Your own", actions=actions, uses=self.uses(own.name, own.source), **kwargs
        )


class VersionPage(Page):
    """The text that a program stores, with its overrides in effect."""

    permission = _READS
    title = "Tariff version"
    template_name = "console/tariff.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        version = get_object_or_404(ProgramVersion, pk=kwargs["version_id"])
        if not may_read(version, self.request.user):
            raise PermissionDenied
        return super().get_context_data(
            **described(version.source, version.overrides),
            origin=f"As {version.program} stores it: {version}",
            overrides=version.overrides,
            actions=[Link("The program", page_of(version.program))],
            **kwargs,
        )
