import ast
import string
import tomllib

from app.language import Translator, dutch_catalogue
from drivers import forms
from evaluation.findings import Finding
from tests.command import ROOT


def templates_in_source():
    yield from forms.texts()
    for path in [*ROOT.glob("app/**/*.py"), *ROOT.glob("evaluation/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
                if name in ("tr", "Finding"):
                    yield node.args[0].value


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name}


def test_every_sentence_has_its_dutch_and_no_dutch_is_left_over():
    assert set(templates_in_source()) == set(dutch_catalogue())


def test_the_dutch_has_the_same_placeholders():
    assert [text for text, dutch in dutch_catalogue().items() if fields(text) != fields(dutch)] == []


def test_no_sentence_has_two_translations():
    for path in ROOT.glob("app/locale/nl/*.toml"):
        own = tomllib.loads(path.read_text(encoding="utf-8"))
        assert {text: dutch for text, dutch in own.items() if dutch_catalogue()[text] != dutch} == {}


def test_numbers_follow_the_language_and_users_text_does_not():
    finding = Finding("{n:,} / {x:.2f} / {id}", n=34710, x=1.5, id="3.40, {a}")
    assert Translator("en")(finding) == "34,710 / 1.50 / 3.40, {a}"
    assert Translator("nl")(finding) == "34.710 / 1,50 / 3.40, {a}"
