import numpy as np
import pytest

import gen

AR4JA = [[1, 2, 0, 0, 0], [0, 3, 1, 1, 1], [0, 1, 2, 2, 1]]


def test_the_recipe_is_all_ones():
    code = gen.load_code("protograph:4,36")
    assert (code.name, code.is_protograph) == ("protograph-4x36", True)
    assert np.array_equal(code.block_counts, np.ones((4, 36)))


@pytest.mark.parametrize(
    "text",
    [
        "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1\n",
        "3 5\n1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1\n",
        "# AR4JA\n1,2,0,0,0\r\n0,3,1,1,1\r\n0,1,2,2,1",
        "B = [1 2 0 0 0; 0 3 1 1 1; 0 1 2 2 1];",
    ],
)
def test_a_file_s_entries_count_edges(tmp_path, text):
    (tmp_path / "b.txt").write_text(text)
    code = gen.load_code(tmp_path / "b.txt", format="protograph", puncture="1")
    assert (code.block_counts.tolist(), code.punctured_blocks) == (AR4JA, (1,))


def test_an_array_may_be_turned_or_hold_only_ones():
    turned = gen.load_code(np.transpose(AR4JA), format="protograph", transpose=True)
    assert turned.block_counts.tolist() == AR4JA
    assert gen.load_code(np.ones((2, 3)), format="protograph").is_protograph


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        ([[1, -1, 1]], {}, "-1 cannot stand in a protograph"),
        ([[1, 0.5, 1]], {}, "not a whole number"),
        ([[1, 80, 1]], {}, "table of exponents"),
        ([[1, 0, 1]], {}, "column 2 of the protograph has no edge"),
        ([[1, 1], [1, 1], [1, 1]], {}, "--transpose"),
        (AR4JA, {"Z": 8}, "--N, not as --Z"),
        (AR4JA, {"puncture": "5"}, "from 0 to 4"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table, settings, cause):
    with pytest.raises(gen.InputError, match=cause):
        gen.load_code(table, format="protograph", **settings)


@pytest.mark.parametrize("recipe", ["4", "4,4", "0,3", "4,36,2", "300,400", "a,b"])
def test_a_bad_recipe_is_refused(recipe):
    with pytest.raises(gen.InputError, match="recipe 'protograph:"):
        gen.load_code(f"protograph:{recipe}")


def test_it_is_never_taken_for_a_matrix():
    code = gen.load_code(AR4JA, format="protograph")
    assert isinstance(code, gen.Code)
    assert code.graph.dense().tolist() == AR4JA
    for use in (code.dense, code.to_dict, lambda: code.k, lambda: gen.fer(code)):
        with pytest.raises(gen.InputError, match="no code until it is lifted"):
            use()
    with pytest.raises(gen.InputError, match="same entry twice"):
        code.lift(4, 0)
    lifted = code.lift(16, np.arange(15)[:, None])
    assert (lifted.is_protograph, lifted.dense().sum()) == (False, 15 * 16)
    assert gen.Code.from_dict(lifted.to_dict()).graph.digest == lifted.graph.digest
