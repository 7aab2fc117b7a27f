from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from dr_programs.admin.base import OperationAdmin, ReadOnlyAdmin
from dr_programs.figures import dollars
from dr_programs.models import MarketPrice, PriceNode
from dr_programs.models.counters import in_effect
from dr_programs.templatetags.figures import local


@admin.register(PriceNode)
class PriceNodeAdmin(OperationAdmin):
    list_display = ["name", "pjm_id", "last_day_ahead", "last_real_time"]
    search_fields = ["name"]

    @admin.display(description="Last day-ahead price")
    def last_day_ahead(self, node: PriceNode) -> str:
        return _last_start(node, MarketPrice.Market.DAY_AHEAD)

    @admin.display(description="Last real-time price")
    def last_real_time(self, node: PriceNode) -> str:
        return _last_start(node, MarketPrice.Market.REAL_TIME)


def _last_start(node: PriceNode, market: str) -> str:
    last = node.prices.filter(in_effect("batch", None), market=market).order_by("starts_at").last()
    return local(last.starts_at) if last else "None"


@admin.register(MarketPrice)
class MarketPriceAdmin(ReadOnlyAdmin):
    list_display = fields = ["node", "market", "start", "minutes", "price", "batch"]
    list_display_links = None
    list_filter = ["node", "market"]
    list_select_related = ["node", "batch"]
    date_hierarchy = "starts_at"

    def get_queryset(self, request: HttpRequest) -> QuerySet[MarketPrice]:
        return MarketPrice.objects.filter(in_effect("batch", None)).order_by("-starts_at", "-batch__applied")

    @admin.display(description="Start", ordering="starts_at")
    def start(self, price: MarketPrice) -> str:
        return local(price.starts_at)

    @admin.display(description="Price", ordering="price_per_mwh")
    def price(self, price: MarketPrice) -> str:
        return f"{dollars(price.price_per_mwh, 6)}/MWh"
