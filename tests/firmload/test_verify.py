"""`firmload verify`, on the bundle of an ELR statement: $150 less 4,000 kW × $5."""

import io
import shutil
import subprocess
import zipfile
from functools import partial

import pytest
from django.core.management import CommandError, call_command
from pypdf import PdfReader

from billing.reports.pdf import statement_pdf
from firmload.replay.signatures import sign
from tests.releases.frozen import each_release
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

SIGNATURE_FILES = ("SHA256SUMS", "SHA256SUMS.sig", "signer.pem")


@pytest.fixture
def statement():
    contract = w.contract(w.program("elr-2016"))
    w.readings("1001", "2025-06", 5000)
    return w.issue(w.settle(contract))


@pytest.fixture
def bundle(statement, tmp_path):
    options = ["--month", "2025-06", "--format", "bundle", "--out", str(tmp_path)]
    call_command("export", *options, stdout=(out := io.StringIO()), stderr=io.StringIO())
    return tmp_path / out.getvalue().strip()


@pytest.fixture
def key_file(client, tmp_path):
    (path := tmp_path / "key.pem").write_bytes(client.get("/signing-key").content)
    return path


def verify(*arguments):
    """Whether it exits 0, and what it prints."""
    try:
        call_command("verify", *map(str, arguments), stdout=(out := io.StringIO()))
    except CommandError as error:
        return False, out.getvalue() + str(error)
    return True, out.getvalue()


def alter_readings(bundle):
    (path,) = bundle.glob("meter*.csv")
    path.write_text(path.read_text().replace("2500", "2600"))
    return path.name


def test_a_bundle_verifies_with_the_key_that_the_site_publishes_and_the_pdf_names(statement, bundle, key_file):
    passed, said = verify(bundle, "--key", key_file)
    assert passed
    assert "$19,850.00" in said
    fingerprint = said.partition("Signed by the key ")[2].partition(".")[0]
    pdf = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(statement_pdf(statement))).pages)
    assert (len(fingerprint), fingerprint in pdf) == (39, True)
    assert verify(shutil.make_archive(bundle, "zip", bundle.parent, bundle.name), "--key", fingerprint.upper())[0]


def test_a_change_to_any_file_fails_and_is_named(bundle):
    for path in sorted(bundle.iterdir()):
        content = path.read_bytes()
        for damage in (partial(path.write_bytes, content + b"\n"), path.unlink):
            damage()
            passed, said = verify(bundle)
            assert (passed, path.name in said) == (False, True), said
        path.write_bytes(content)
    (bundle / "more.csv").touch()
    assert "more.csv was added" in verify(bundle)[1]


def test_deleting_the_signature_does_not_pass_for_an_unsigned_bundle(bundle):
    for name in SIGNATURE_FILES:
        (bundle / name).unlink()
    assert verify(bundle)[0] is False


def test_a_bundle_that_is_altered_and_signed_again_elsewhere_fails(bundle, key_file, settings):
    settings.SECRET_KEY = "another site's"
    sign(bundle)
    assert "signed again with another key" in verify(bundle)[1]
    assert not verify(bundle, "--key", key_file)[0]


def test_a_signed_bundle_that_does_not_replay_to_its_statement_fails(bundle):
    alter_readings(bundle)
    sign(bundle)
    # 200 kW more.
    assert "program_credit replays to -$21,000.00" in verify(bundle)[1].replace("−", "-")


def test_replay_says_when_a_bundle_was_altered(bundle):
    name = alter_readings(bundle)
    call_command("replay", str(bundle), stdout=(out := io.StringIO()))
    assert f"{name} was altered" in out.getvalue()


def test_the_signature_can_be_checked_without_firmload(bundle, key_file):
    openssl = f"openssl pkeyutl -verify -pubin -inkey {key_file} -rawin -in SHA256SUMS -sigfile SHA256SUMS.sig"
    for command in (openssl, "sha256sum --check SHA256SUMS"):
        assert subprocess.run(command.split(), cwd=bundle, capture_output=True, check=False).returncode == 0


@each_release
def test_the_bundles_of_a_release_verify_but_not_with_this_sites_key(release, key_file, tmp_path):
    zipfile.ZipFile(release / "bundles.zip").extractall(folder := tmp_path / "bundles")
    passed, said = verify(folder)
    assert (passed, said.count(": verified")) == (True, 3)
    assert not verify(folder, "--key", key_file)[0]


def test_a_damaged_zip_does_not_stop_the_others(bundle, tmp_path):
    (damaged := tmp_path / "cut.zip").write_bytes(b"PK")
    passed, said = verify(damaged, bundle)
    assert (passed, ": verified" in said, "1 of 2 did not verify" in said) == (False, True, True)


@pytest.mark.parametrize(("arguments", "words"), [(["nowhere"], "There is no"), ([".", "--key", "12"], "neither")])
def test_mistyped_arguments(arguments, words):
    assert words in verify(*arguments)[1]
