import sqlite3
from contextlib import closing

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
