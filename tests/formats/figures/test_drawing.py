from xml.etree import ElementTree

import pypdfium2
import pytest

from msa_cli import ConfigError, Section
from msa_cli.formats.figures import drawing

AWKWARD = ["<script>", 'a"b', "$x^$ $", "サビ", "a\nb\x00\uffff"]


def draw(path):
    with drawing.figure(path, 1) as figure:
        sections = [Section(n, n + 1, label=label) for n, label in enumerate(AWKWARD)]
        drawing.section_strip(figure.subplots(), sections, len(sections))
    return path.read_bytes()


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_drawing_gives_the_same_bytes(tmp_path, suffix, magic):
    first = draw(tmp_path / f"a.{suffix}")
    assert first.startswith(magic)
    assert first == draw(tmp_path / f"b.{suffix}")


def test_labels_stay_text(tmp_path):
    texts = [node.text for node in ElementTree.fromstring(draw(tmp_path / "a.svg")).iterfind(".//{*}text")]
    assert texts == [*AWKWARD[:4], "a b \ufffd"]


def test_a_failed_drawing_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.png").write_text("old")
    with pytest.raises(ZeroDivisionError), drawing.figure(path, 1):
        raise ZeroDivisionError
    assert path.read_text() == "old"


def test_other_formats_are_refused(tmp_path):
    with pytest.raises(ConfigError, match=r"\.png, \.svg or \.pdf"):
        draw(tmp_path / "a.gif")


def printed(label):
    with drawing.drawing(1) as figure:
        drawing.section_strip(figure.subplots(), [Section(0, 1, label=label)], 1)
    content = drawing.figure_bytes(figure, "pdf")
    assert b"LastResort" not in content and figure.axes[0].texts[0].get_text() == label
    return pypdfium2.PdfDocument(content)[0].get_textpage().get_text_range()


def test_letters_come_from_any_font_and_else_are_spelled_in_latin_ones(bundled_fonts, caplog):
    assert printed("Ⓐ Жé") == "Ⓐ Жé"  # the first is in STIX, but not in DejaVu
    assert not caplog.text
    assert printed("서울 \U0010fffd") == "SeoUl ?"
    assert caplog.text.count("no installed font has 서울") == 1
