from django.apps import AppConfig


class NotificationsConfig(AppConfig):
    name = "notifications"

    def ready(self) -> None:
        from dr_programs.signals import announced
        from notifications.receiver import receive

        announced.connect(receive)
