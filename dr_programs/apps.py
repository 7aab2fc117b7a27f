from django.apps import AppConfig


class ProgramsConfig(AppConfig):
    name = "dr_programs"
    verbose_name = "Programs"
