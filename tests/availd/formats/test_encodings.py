import pytest

from availd.formats.encodings import decoded

FILES = [
    "Host\n{}\n",
    "# {}\nelements:\n  a: {{}}\n",
    "time,element,state\r\n2026-01-13T10:00:00Z,{}-1,down\r\n",
]
WORDS = ["Köln", "Größe", "São", "é", "€5", "a\N{EN DASH}b", "±3", "½", "Ærø", "a\xa0b"]


@pytest.mark.parametrize(
    ("encoding", "said"),
    [
        ("utf-8", None),
        ("utf-8-sig", None),
        ("utf-16", "UTF-16"),
        ("utf-16-le", "UTF-16-LE"),
        ("utf-16-be", "UTF-16-BE"),
        ("utf-32", "UTF-32"),
        ("cp1252", "Windows-1252"),
    ],
)
def test_a_short_file_with_one_unusual_word_is_read_rightly(encoding, said):
    for text in (file.format(word) for file in FILES for word in WORDS):
        assert decoded(text.encode(encoding)) == (text, said)


@pytest.mark.parametrize("text", ["", "a", "a,b\n\x1a", "\x1b[31ma,b\x1b[0m\n", "a,b\n" * 500 + "\x1a"])
def test_ascii_needs_no_note(text):
    assert decoded(text.encode()) == (text, None)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_letter_far_down_the_file_counts(encoding):
    text = "sbc-1,down\n" * 100_000 + "Köln,up\n"
    assert decoded(text.encode(encoding))[0] == text


def test_western_text_may_have_colour_codes():
    text = "\x1b[31mKöln,down\x1b[0m\n"
    assert decoded(text.encode("cp1252")) == (text, "Windows-1252")


def test_a_named_encoding_is_used_without_a_note():
    assert decoded("Москва".encode("cp1251"), "cp1251") == ("Москва", None)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
@pytest.mark.parametrize("title", ["BMC Remedy export", "MZ north", "PAR1"])
def test_a_title_that_starts_like_a_binary_format_changes_nothing(title, encoding):
    text = f"{title}\nHost\nKöln\n"
    assert decoded(text.encode(encoding))[0] == text


@pytest.mark.parametrize(
    "data", [b"Host\n" + "Москва".encode("cp1251"), "Host\nKöln\n".encode() + "Zürich\n".encode("cp1252")]
)
def test_text_that_windows_1252_would_garble_is_refused(data):
    with pytest.raises(UnicodeDecodeError):
        decoded(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("padding", [4, 4000])
def test_nuls_that_pad_a_file_do_not_hide_its_encoding(encoding, padding):
    text = "element,start,end\nKöln,2026-03-05,2026-03-06\n"
    assert decoded(text.encode(encoding) + bytes(padding))[0].rstrip("\0") == text
