import ast

import pytest

from flight.navigation import igrf_table
from hil.build import board_sources
from hil.trim import trimmed, with_integers_folded, with_short_names, with_small_declarations
from sim.mission import load_mission

SOURCES = board_sources() | load_mission().sources


def statements(source):
    return [(type(n), n.lineno) for n in ast.walk(ast.parse(source)) if isinstance(n, ast.stmt)]


@pytest.mark.parametrize(
    "name", [name for name in SOURCES if trimmed(SOURCES[name]) != SOURCES[name]]
)
def test_no_statement_moves_to_another_line(name):
    assert statements(trimmed(SOURCES[name])) == statements(SOURCES[name])


def test_short_names_change_no_text_and_nothing_that_another_module_uses():
    def shared(source):
        tree = ast.parse(source)
        nodes = [n for n in ast.walk(tree) if not isinstance(n, ast.Name | ast.Expr)]
        inner = [n.body for n in nodes if isinstance(n, ast.ClassDef)]
        names = [n for body in inner for s in body for n in getattr(s, "targets", ())]
        names += [n for n in nodes if isinstance(n, ast.alias | ast.Constant)]
        return [ast.dump(n) for n in names], [n.attr for n in nodes if isinstance(n, ast.Attribute)]

    assert with_short_names("_A, _B = 1, 2\nC = _B + _A\n") == "_0, _1 = 1, 2\nC = _1 + _0\n"
    for name, source in board_sources().items():
        kept, attributes = shared(source)
        assert shared(with_short_names(source)) == (kept, attributes), name
        assert not [each for each in attributes if with_short_names(each) != each], name


def test_only_a_private_integer_that_no_earlier_line_uses_is_folded():
    rest = "B = 2\n_C = 1.5\n_D = 1 << 3\ndef f(): return _E\n_E = 4\n"
    assert with_integers_folded("_A = 0x1F  # a\n" + rest) == "_A = const(0x1F)  # a\n" + rest


def test_help_and_units_go_and_all_else_stays():
    source = 'A = Event(\n    1, "a", INFO,\n    "Two µ "\n    "lines", "s"\n)\n'
    source += 'B = Field("b", "B", 1, "µm", "Size")\n'
    expected = 'A = Event(1, "a", INFO, "", "")\nB = Field("b", "B", 1, "", "")'
    assert ast.dump(ast.parse(trimmed(source))) == ast.dump(ast.parse(expected))


def test_no_code_on_a_board_reads_an_attribute_that_it_does_not_keep():
    dropped = set()
    for source in SOURCES.values():
        pairs = zip(source.splitlines(), with_small_declarations(source).splitlines(), strict=False)
        dropped |= {
            old.split()[0].removeprefix("self.")
            for old, new in pairs
            if old != new and new.strip() == "pass"
        }
    assert dropped == {"help", "unit", "severity", "hazardous", "limits"}
    readers = {
        (name.rpartition("/")[2], node.attr)
        for name, source in SOURCES.items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Load)
        and node.attr in dropped
    }
    # Those of arguments and parameters, which are kept; a field's are not.
    assert readers == {(name, "limits") for name in ("command.py", "dictionary.py", "parameter.py")}


def test_a_missions_own_class_of_the_same_name_is_left_alone():
    source = 'class Field:\n    pass\nField(1, 2, 3, 4, "kept")\n'
    assert trimmed(source) == source


def test_the_field_model_is_the_same():
    names = {}
    exec(trimmed(SOURCES["flight/navigation/igrf_table.py"]), names)
    assert names["COEFFICIENTS"] == igrf_table.COEFFICIENTS
