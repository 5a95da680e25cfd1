import socket
import sys

import pytest

import ooclp
from ooclp.cluster import client as cluster


def test_an_address_gets_a_client_that_is_closed_afterwards(dask_client):
    with cluster.connected(dask_client.scheduler.address) as client:
        assert client.submit(abs, -3).result() == 3
    assert client.status == "closed"
    with pytest.raises(ooclp.InputError, match="client is closed"), cluster.connected(client):
        pass


def test_the_callers_client_stays_open(dask_client):
    with cluster.connected(dask_client) as client:
        assert client is dask_client
    assert dask_client.status == "running"


def test_an_address_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_ANSWER", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ooclp.InputError, match=address), cluster.connected(address):
            pass


@pytest.mark.parametrize("scheduler", ["", 8786, "pigeon://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(scheduler):
    with pytest.raises(ooclp.InputError, match="scheduler"), cluster.connected(scheduler):
        pass


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ooclp.InputError, match=r"\[dask\]"), cluster.connected("unused"):
        pass
