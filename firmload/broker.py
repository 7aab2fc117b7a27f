"""The one-machine broker: kombu's SQLAlchemy transport, in a SQLite file of its own."""

from typing import Any

from kombu.transport import sqlalchemy
from sqlalchemy.exc import IntegrityError


class Channel(sqlalchemy.Channel):
    def _get_or_create(self, queue: str) -> Any:
        # Every use starts here. kombu does not roll back after each kind of failure, and then all later uses fail.
        if not self.session.is_active:
            self.session.rollback()
        try:
            return super()._get_or_create(queue)  # type: ignore[misc]
        except IntegrityError:
            # Another process has just made the queue.
            self.session.rollback()
            return super()._get_or_create(queue)  # type: ignore[misc]

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        # kombu only hides a delivered row, so the file would grow without end.
        message = super()._get(queue)
        self.session.query(self.message_cls).filter_by(visible=False).delete(synchronize_session=False)
        self.session.commit()
        return message

    def close(self) -> None:
        # kombu leaves the session open, and each readiness check would then keep one of the pool's connections.
        super().close()
        self.session.close()


class Transport(sqlalchemy.Transport):
    Channel = Channel
    # As a transport option this would be passed on to SQLAlchemy, which refuses it.
    polling_interval = 0.25

    def drain_events(self, connection: Any, timeout: float | None = None, **options: Any) -> None:
        # A worker sees a request to stop only between waits, and then waits once more. Celery asks for 2 s each time.
        super().drain_events(connection, timeout=timeout and min(timeout, self.polling_interval))
