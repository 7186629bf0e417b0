"""What differs on Windows and the Mac, as far as it can be tried here."""

import os
import ssl
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address

import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ap_ml.keywords.wikipedia import page_text
from ap_platform.cli.shell import program, quoted
from ap_platform.errors import UserError
from ap_platform.files import atomic
from ap_platform.inputs.references import downloaded
from helpers import wait_for
from processes import still_running

PAGE = b'{"query": {"pages": [{"extract": "Masks"}]}}'


@pytest.fixture
def held_file(tmp_path, monkeypatch):
    """A file that is refused a replacement so many times, as Windows does while it is open."""

    def hold(n_refusals):
        refusals, replace = iter(range(n_refusals)), os.replace

        def refusing(*paths):
            if next(refusals, None) is None:
                return replace(*paths)
            error = PermissionError(13, "Access is denied")
            error.winerror = 5
            raise error

        monkeypatch.setattr(os, "replace", refusing)
        monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
        (tmp_path / "held").write_text("old")
        return tmp_path / "held"

    return hold


def test_a_file_is_replaced_once_its_reader_lets_go(held_file):
    atomic.write_text(file := held_file(10), "new")
    assert file.read_text() == "new"


def test_a_file_that_stays_open_is_named_and_left_whole(held_file):
    with pytest.raises(UserError, match="held is open in another program"):
        atomic.write_text(file := held_file(1000), "new")
    assert list(file.parent.iterdir()) == [file] and file.read_text() == "old"


def test_workers_end_with_a_killed_run(tmp_path):
    script = """
import pathlib, sys, time
from ap_platform.parallel.workers import run_in_each
work = lambda path: (pathlib.Path(path).touch(), time.sleep(60))
run_in_each([{}], work, [sys.argv[1]], "Sleeping")
"""
    command = [sys.executable, "-c", script, tmp_path / "started"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        wait_for((tmp_path / "started").exists, 60)
        workers = psutil.Process(run.pid).children(recursive=True)
        run.kill()
        assert workers and wait_for(lambda: not still_running(workers), 20)


@pytest.mark.parametrize(
    ("word", "spelling"),
    [
        (r"C:\work\demo", r"C:\work\demo"),
        ("my $tudy", "'my $tudy'"),
        ("Jo's Jo’s", "'Jo''s Jo’’s'"),
    ],
)
def test_words_are_quoted_for_powershell(word, spelling):
    assert quoted(word, "win32") == spelling


def test_the_command_is_spelled_as_it_can_be_called_again(monkeypatch):
    monkeypatch.setenv("UV_RUN_RECURSION_DEPTH", "1")
    assert program() == "uv run ap-platform"
    monkeypatch.delenv("UV_RUN_RECURSION_DEPTH")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(sys, "argv", ["ap_platform/__main__.py"])
    assert program() == f"{quoted(sys.executable)} -m ap_platform"


def write_certificate(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    day = timedelta(days=1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(certificate.public_bytes(pem) + secret)


@pytest.fixture
def https_address(tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(PAGE), PAGE))

    write_certificate(tmp_path / "own.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "own.pem")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"https://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere the store is not a file")
def test_downloads_trust_what_the_system_trusts_and_no_more(https_address, tmp_path, monkeypatch):
    with pytest.raises(UserError, match="certificate verify failed"):
        downloaded(https_address, tmp_path)
    with pytest.raises(UserError, match="certificate verify failed"):
        page_text("Masks", https_address, "test", tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
    assert downloaded(https_address, tmp_path).read_bytes() == PAGE
    assert page_text("Masks", https_address, "test", tmp_path) == "Masks"
