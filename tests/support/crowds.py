"""Many contracts at once, written straight to the database, as entering each in turn would take minutes."""

from datetime import timedelta

from django.utils import timezone

from dr_programs.models import Contact, Contract, ContractTerms, Customer
from tests.support import world as w


def call_many(count):
    program, now = w.program("elr-2016", emergency_escalation_minutes=60), timezone.now()
    customers = Customer.objects.bulk_create(Customer(account=str(n), name="Plant") for n in range(count))
    contracts = Contract.objects.bulk_create(
        Contract(customer=each, program=program, starts_on="2024-01-01") for each in customers
    )
    ContractTerms.objects.bulk_create(ContractTerms(contract=each, firm_kw=1000) for each in contracts)
    Contact.objects.bulk_create(
        Contact(contract=each, name="Desk", address=f"{each.pk}@plant.example") for each in contracts
    )
    w.call(program, "emergency", (now + timedelta(hours=5)).isoformat(), 2, called=now.isoformat(), told=False)
