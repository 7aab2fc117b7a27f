import sqlite3
from contextlib import closing

from sqlalchemy import event

from firmload.broker import Transport
from firmload.celery import app


def test_the_sqlite_broker_is_the_sites_own_and_keeps_no_delivered_message(settings):
    with app.connection_for_write() as broker, broker.SimpleQueue("trial", no_ack=True) as queue:
        assert type(broker.transport) is Transport
        queue.put("first")
        queue.put("second")
        assert queue.get(timeout=60).payload == "first"
    with closing(sqlite3.connect(settings.FIRMLOAD_HOME / "broker.sqlite3")) as database:
        assert database.execute("SELECT visible FROM kombu_message").fetchall() == [(1,)]


def test_losing_the_race_to_make_a_queue_does_not_stop_a_process_from_sending(settings):
    def rival(*flush):
        with closing(sqlite3.connect(settings.FIRMLOAD_HOME / "broker.sqlite3")) as database, database:
            database.execute("INSERT INTO kombu_queue (name) VALUES ('contested')")

    with app.connection_for_write() as broker:
        event.listen(broker.default_channel.session, "before_flush", rival, once=True)
        with broker.SimpleQueue("contested", no_ack=True) as queue:
            queue.put("sweep")
            assert queue.get(timeout=60).payload == "sweep"
