from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from billing.operations.corrections import receive
        from dr_programs.seals import Seal, keep_sealed
        from dr_programs.signals import Correction, announced

        announced.connect(receive, sender=Correction)
        is_of_issued = (
            "EXISTS (SELECT 1 FROM billing_statement s WHERE s.id = {row}.statement_id AND s.status = 'issued')"
        )
        keep_sealed(
            self,
            Seal("billing_statement", "{row}.status = 'issued'"),
            Seal("billing_statementline", is_of_issued, against=("INSERT", "UPDATE", "DELETE")),
            Seal("billing_posting"),
            Seal("billing_postingbatch"),
        )
