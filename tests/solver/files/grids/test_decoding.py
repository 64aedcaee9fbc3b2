import pytest

from tests.solver.files.texts import read, refusal


def shop_with(name):
    return f"job,Cut,Sew\n{name},1,2\nB,3,4\n"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            ("Żółć 帛", code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Bücher für José", "cp1252"),
        ("Crème brûlée à 5 €", "cp1252"),
        ("Łączenie części", "cp1250"),
        ("Řezání", "cp1250"),
        ("Şişe kapağı", "cp1254"),  # noqa: RUF001
        ("Каталог", "cp1251"),
    ],
)
def test_usual_encodings(name, encoding):
    shop, notes = read(shop_with(name).encode(encoding))
    assert shop.job_ids == (name, "B")
    assert (encoding in notes) == encoding.startswith("cp")


@pytest.mark.parametrize(("name", "encoding"), [("产品目录", "gbk"), ("カタログ", "cp932")])
def test_other_code_pages_must_be_named(name, encoding):
    content = shop_with(name).encode(encoding)
    assert "line 2" in refusal(content)
    assert "--encoding" in refusal(content)
    assert read(content, encoding=encoding)[0].job_ids[0] == name


def test_a_stray_byte_in_utf8_is_refused():
    assert "line 4" in refusal(shop_with("Müller").encode() + b"Jos\xe9,5,6\n")
