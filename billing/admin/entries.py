from django.contrib import admin

from billing.models import BillingFigures
from dr_programs.admin.base import OperationAdmin
from dr_programs.figures import dollars, kw


@admin.register(BillingFigures)
class BillingFiguresAdmin(OperationAdmin):
    list_display = ["contract", "billing_month", "demand", "charges"]
    list_select_related = ["contract__customer", "contract__program"]
    search_fields = ["contract__customer__account", "contract__customer__name"]
    autocomplete_fields = ["contract"]

    @admin.display(description="Month", ordering="month")
    def billing_month(self, figures: BillingFigures) -> str:
        return f"{figures.month:%Y-%m}"

    @admin.display(description="Billing demand")
    def demand(self, figures: BillingFigures) -> str | None:
        return None if figures.billing_demand_kw is None else kw(figures.billing_demand_kw)

    @admin.display(description="Other charges")
    def charges(self, figures: BillingFigures) -> str | None:
        return None if figures.other_charges is None else dollars(figures.other_charges)
