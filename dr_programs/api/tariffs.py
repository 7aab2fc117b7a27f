"""The tariffs that ship, and the utility's own."""

from typing import Any

from rest_framework import exceptions, serializers

from dr_programs.api.fields import Id, Reference, text
from dr_programs.api.shapes import Data, Row, Shape
from dr_programs.api.views import Endpoint, Resource, operation
from dr_programs.models import OwnTariff
from dr_programs.operations.tariffs import (
    checked_own_tariff,
    checked_tariff,
    fingerprint,
    remove_own_tariff,
    save_own_tariff,
)
from dr_programs.queries.tariffs import SEES_OWN_TARIFFS, Listing, adoptable, adoptions
from dr_programs.tariffs.description import describe
from dr_programs.tariffs.schema import Tariff

_VIEW, _WRITE = "dr_programs.view_program", "dr_programs.add_owntariff"


class TariffSerializer(Shape):
    name = serializers.CharField()
    title = serializers.CharField()
    is_own = serializers.BooleanField()
    parameters = serializers.DictField(child=serializers.CharField(), help_text="What each override means.")


class Point(Shape):
    words = serializers.CharField()
    clause = serializers.CharField()


class Section(Shape):
    heading = serializers.CharField()
    points = Point(many=True)


class Description(Shape):
    name = serializers.CharField()
    title = serializers.CharField()
    source: Any = serializers.CharField(help_text="The tariff file.")
    sections = Section(many=True)


def described(tariff: Tariff, source: str) -> Data:
    return {"name": tariff.name, "title": tariff.title, "source": source, "sections": describe(tariff)}


class Which(Shape):
    name = text(60, required=True)


class Adoption(Shape):
    program = Id()
    version = Id()
    is_current = serializers.BooleanField(help_text="False if it was made from an earlier text.")


class Tariffs(Endpoint):
    pagination_class = None

    def _adoptable(self) -> list[Listing]:
        return adoptable(with_own=self.request.user.has_perm(SEES_OWN_TARIFFS))

    def _source(self, name: str) -> str:
        if not (found := [each.source for each in self._adoptable() if each.name == name]):
            raise exceptions.NotFound(f"There is no tariff named '{name}'.")
        return found[0]

    @operation(_VIEW, method="get", detail=False, takes=Which, gives=Description)
    def describe(self, name: str) -> Data:
        """A tariff's file, and what it says in plain words."""
        source = self._source(name)
        return described(checked_tariff(source), source)

    @operation(_VIEW, method="get", detail=False, takes=Which, gives=Adoption, many=True)
    def adoptions(self, name: str) -> list[Data]:
        """The programs' versions that were made from the tariff."""
        source = self._source(name)
        return [
            {"program": each.program_id, "version": each.pk, "is_current": each.source == source}
            for each in adoptions(name)
        ]

    @operation(_VIEW, method="get", gives=TariffSerializer, many=True)
    def list(self) -> list[Data]:
        """The tariffs that a program's version can be made from."""
        return [{**vars(each), "parameters": each.parameters} for each in self._adoptable()]


class OwnTariffSerializer(Row):
    fingerprint = serializers.SerializerMethodField(help_text="Of the text, to send back as `edited_from`.")

    class Meta:
        model = OwnTariff
        fields = "__all__"

    def get_fingerprint(self, row: OwnTariff) -> str:
        return fingerprint(row.source)


class TariffFile(Shape):
    source: Any = serializers.CharField(trim_whitespace=False, help_text="TOML.")


class TariffEdit(TariffFile):
    edited_from = text(64, help_text="The `fingerprint` that was read. If the text has changed since, it is refused.")


class TariffTrial(TariffFile):
    replacing = Reference(queryset=OwnTariff.objects.all(), required=False, help_text="If it is an edit of one.")


class OwnTariffs(Resource):
    """Tariff files that the utility wrote. A program adopts one by name, as a version, and keeps a copy."""

    queryset = OwnTariff.objects.all()
    serializer_class = OwnTariffSerializer

    @operation(_WRITE, takes=TariffFile, gives=OwnTariffSerializer, status=201)
    def create(self, source: str) -> OwnTariff:
        """A refusal lists every problem, each under its key in the file."""
        return save_own_tariff(source, **self.acting)

    @operation(_WRITE, detail=False, takes=TariffTrial, gives=Description)
    def check(self, source: str, replacing: OwnTariff | None = None) -> Data:
        """Says in plain words what the file would do, or refuses as saving would. It stores nothing."""
        return described(checked_own_tariff(source, replacing), source)

    @operation("dr_programs.change_owntariff", method="patch", takes=TariffEdit, gives=OwnTariffSerializer)
    def partial_update(self, row: OwnTariff, **edit: Any) -> OwnTariff:
        """Changes no program."""
        return save_own_tariff(replacing=row, **edit, **self.acting)

    @operation("dr_programs.delete_owntariff", method="delete", status=204)
    def destroy(self, row: OwnTariff) -> None:
        """Programs that adopted it keep their copies."""
        remove_own_tariff(row, **self.acting)
