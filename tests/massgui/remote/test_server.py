"""Every socket here goes to the test's own server on 127.0.0.1."""

import socket
from contextlib import ExitStack, closing, suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from massgui.errors import InputError
from massgui.remote.protocol import RobotProtocol
from massgui.remote.server import (
    MAX_CLIENTS,
    is_allowed,
    parse_allowed,
    parse_listen,
    serve_if_asked,
)
from tests.massgui.remote.client import Client, send
from tests.massgui.support.rig import quick_instrument


@pytest.fixture
def rig(make_rig):
    return make_rig(quick_instrument(accumulation_s=20), threads=True)


@pytest.fixture
def port(rig):
    with closing(serve_if_asked(rig.engine, lambda: rig.factory, "0", "")) as server:
        yield server.port


def test_it_is_off_unless_asked_for_and_keeps_to_this_computer(rig):
    assert serve_if_asked(rig.engine, lambda: rig.factory, "", "") is None
    assert parse_listen("16201") == ("127.0.0.1", 16201)
    assert is_allowed("::ffff:127.0.0.1", ())
    assert not is_allowed("192.0.2.7", ())
    assert is_allowed("192.0.2.7", parse_allowed("192.0.2.0/24, ::1"))


def test_a_client_that_is_not_allowed_gets_no_answer(rig):
    with (
        closing(serve_if_asked(rig.engine, lambda: rig.factory, "0", "127.0.0.2")) as server,
        pytest.raises(ConnectionError),
    ):
        send(server.port, "get status")


def test_a_busy_address_gets_one_clear_line(rig, port):
    with pytest.raises(InputError, match=f"cannot listen on {port}: .*choose another"):
        serve_if_asked(rig.engine, lambda: rig.factory, str(port), "")


def test_states_and_errors(rig, port):
    assert send(port, "GET Status") == ["OK STATUS=PARKED"]
    assert send(port, "run") == ["ERROR STATUS=PARKED"]
    for nonsense in ("fly", "get", "get colour", "set hv=maybe", "run scenario=9999999*N", ""):
        assert send(port, nonsense) == ["ERROR STATUS=ERSYN"]
    assert send(port, "set object=Vgea") == ["ERROR STATUS=ERSYN"]
    assert "did you mean Vega?" in send(port, "get error")[0]
    assert send(port, "init")[-1] == "OK STATUS=READY"
    assert send(port, "get data") == ['OK DATA=""']
    assert send(port, "get temperature") == ['OK TEMPERATURE="8"']
    for switch in ("illum", "light", "hv"):
        for position in ("on", "off"):
            assert send(port, f"set {switch}={position}") == ["OK STATUS=READY"]
            assert send(port, f"get {switch}") == [f'OK {switch.upper()}="{position.upper()}"']
    assert not rig.emulator.high_voltage
    assert send(port, "set object=472") == ["OK STATUS=READY"]  # Achernar, which never rises here
    assert send(port, "run")[-1] == "ERROR STATUS=ERFAT"
    assert "too low" in send(port, "get error")[0]


def test_stop_lets_the_accumulation_end(rig, port):
    send(port, "init")
    with closing(Client(port)) as client:
        assert client.ask("run scenario=B+1000*N").startswith("OK WAIT=")
        rig.wait_until(lambda: rig.results.rows)
        assert send(port, "run") == ["ERROR STATUS=BUSY"]
        assert send(port, "stop")[0] in ("OK STATUS=BUSY", "OK STATUS=READY")
        assert client.reply() == "OK STATUS=READY"
    assert {x.samples for x in rig.results.rows} == {20}
    profile = send(port, "get lprofile")[0].split('"')[1].split()
    assert [float(x) for x in profile[2::2]] == pytest.approx(
        rig.results.rows[-1].intensities, rel=1e-4, abs=0
    )


def test_a_users_text_cannot_break_a_reply(rig, port):
    send(port, "init")
    send(port, 'set object="1 a=b"c 2 31 49 +89 15 51 2.0 0.6 F75"')
    send(port, "run")
    (reply,) = send(port, "get data")
    assert (reply.count("="), reply.count('"')) == (1, 2)
    assert " a:b'c " in reply


def test_silent_and_flooding_clients_disturb_neither_others_nor_the_measurement(rig, port):
    with ExitStack() as sockets:
        for number in range(MAX_CLIENTS + 8):
            nuisance = sockets.enter_context(socket.create_connection(("127.0.0.1", port)))
            nuisance.setblocking(False)
            with suppress(OSError):
                nuisance.send([b"", b"1 get sta", b"1 get data\n" * 9000, b"x" * 99000][number % 4])
        assert send(port, "init")[-1] == "OK STATUS=READY"
        assert send(port, "run scenario=B+N")[-1] == "OK STATUS=READY"
    assert (rig.results.rows[0].samples, rig.status.lost_blocks) == (20, 0)


def test_quit_closes_the_connection(port):
    with closing(Client(port)) as client, pytest.raises(ConnectionError):
        client.ask("quit")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["", "get ", "set object=", "run scenario=", "set "]), st.text(max_size=60))
def test_any_command_gets_a_reply(rig, start, text):
    robot = RobotProtocol(rig.engine, lambda: rig.factory)
    assert robot.handle(start + text).now[0].startswith(("OK ", "ERROR "))
