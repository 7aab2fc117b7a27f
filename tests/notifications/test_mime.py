"""Whatever is put into an email, the standard library's parser reads the same out of it."""

import email
import email.policy

from hypothesis import example, given
from hypothesis import strategies as st

from notifications.channels import mime

TEXT = st.text(st.characters(exclude_categories=["Cs"])) | st.text("=_-\r\n .?aé\0\t", max_size=40)


def parsed(headers, body):
    content = mime.message(headers, body)
    lines = content.split(b"\r\n")
    assert content.isascii()
    assert max(map(len, lines)) <= 998
    assert not any(b"\r" in line or b"\n" in line or b"\0" in line for line in lines)
    message = email.message_from_bytes(content, policy=email.policy.default)
    assert [part.defects for part in message.walk() if part.defects] == []
    return message


@given(TEXT)
@example("--=_alternative--\n.\nFrom here")
@example("x" * 2000)
@example("trailing é \n")
def test_a_text_comes_back_with_only_its_line_ends_changed(text):
    body = mime.multipart("alternative", [mime.text_part("text/plain", text), mime.text_part("text/html", "end")])
    first, last = parsed({}, mime.multipart("mixed", [body])).get_payload(0).iter_parts()
    assert first.get_content().encode().splitlines() == text.encode().splitlines()
    assert last.get_content() == "end\r\n"


@given(TEXT)
@example("Ann\r\nBcc: other@x.example")
@example("=?utf-8?q?not_encoded?=")
@example("Söhne " * 80)
@example("word " * 300)
def test_a_subject_stays_one_header(text):
    message = parsed({"Subject": mime.words(text)}, mime.text_part("text/plain", ""))
    assert (str(message["Subject"]), len(message)) == (" ".join(text.split()), 4)


@given(st.text('aé ,"<>@;:\\()=?\r\n', max_size=20))
@example('Ann <other@x.example>, "B"')
def test_a_name_never_adds_a_recipient(name):
    (to,) = parsed({"To": mime.mailbox(name, "ann@plant.example")}, mime.text_part("text/plain", ""))["To"].addresses
    assert (to.addr_spec, to.display_name.split()) == ("ann@plant.example", name.split())
