from django.apps import AppConfig


class ProgramsConfig(AppConfig):
    name = "dr_programs"
    verbose_name = "Programs"

    def ready(self) -> None:
        from dr_programs.seals import Seal, keep_sealed

        keep_sealed(self, Seal("dr_programs_logentry"), Seal("dr_programs_eventrevision"))
