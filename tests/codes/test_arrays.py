import io
import pickle

import galois
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from gen.store.load import load_code
from sim.common.errors import InputError

H = np.array([[1, 1, 0, 1, 0], [0, 1, 1, 0, 0], [1, 0, 1, 0, 1]])


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


@pytest.mark.parametrize(
    "kind",
    [np.ndarray.tolist, np.bool_, np.float32, galois.GF2, sparse.csc_matrix, sparse.lil_array],
)
def test_arrays_in_memory(kind):
    assert np.array_equal(load_code(kind(H)).dense(), H)


def test_stored_zeros_are_no_edges():
    assert load_code(sparse.coo_array(([1, 0, 1], ([0, 0, 0], [0, 1, 2])))).graph.edges == 2


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, np.asfortranarray(H, ">f8")),
        saved(np.savez_compressed, anything=H, Z=3),
        saved(sparse.save_npz, sparse.csr_array(H)),
        saved(savemat, {"H": H, "n": 5, "note": "text"}),
        saved(savemat, {"H": sparse.csc_array(H * 1.0)}, do_compression=True),
    ],
    ids=["npy", "npz", "sparse npz", "mat", "sparse mat"],
)
def test_binary_files(load, content):
    assert np.array_equal(load(content).dense(), H)


def test_a_variable_is_chosen_by_name(load):
    content = saved(savemat, {"H": H, "P": [[0, 2, -1]]})
    assert load(content, variable="P", Z=3).blocks.tolist() == [[0, 0, 0], [0, 1, 2]]
    with pytest.raises(InputError, match=r"no array named 'G'.*'H', 'P'"):
        load(content, variable="G")


def with_unknown_element_type():
    content = bytearray(saved(savemat, {"H": H * 1.0}))
    content[176] = 200
    return bytes(content)


BAD_FILES = {
    "pickled objects": saved(np.save, np.array([{}], object)),
    "Python pickle": pickle.dumps(H),
    "several arrays.*--variable": saved(np.savez, H=H, G=H),
    "cut short": saved(np.save, H).replace(b"(3, 5), }" + b" " * 12, b"(3000000, 5000000), }"),
    "damaged": saved(np.savez, H=H)[:-30],
    "sparse matrix is damaged": saved(
        np.savez, format="csr", shape=(1, 2), data=[1], indices=[10**9], indptr=[0, 1]
    ),
    "beyond the limit": saved(sparse.save_npz, sparse.coo_array((10**9, 10**10))),
    "-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "SciPy cannot read": with_unknown_element_type(),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_bad_binary_files(load, cause):
    with pytest.raises(InputError, match=f"my code: .*{cause}"):
        load(BAD_FILES[cause])


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (H * 2, {}, "row 1, column 1: 2 is neither 0 nor 1.*--Z"),
        (H / 2, {}, "0.5 is not a whole number"),
        (H[0], {}, "two dimensions"),
        (None, {}, "two dimensions"),
        (H * 1j, {}, "complex"),
        ([[1, 1], [1]], {}, "differ in length"),
        (sparse.csr_array(H * 3), {}, "only binary codes"),
        (H.T, {}, "transposed"),
        (H, {"Z": 2.5}, "whole number"),
        (H, {"puncture": "3-5"}, "from 0 to 4"),
        (H, {"puncture": "0-4"}, "no column to send"),
        (H, {"puncture": [-1]}, "ranges such as"),
        ("taner", {}, "no such code: 'taner'.*tanner"),
    ],
)
def test_bad_sources(source, options, cause):
    with pytest.raises(InputError, match=cause):
        load_code(source, **options)


def test_puncturing_keeps_the_circulants_where_it_can(tanner):
    whole, split = load_code(tanner, puncture="0-30,124-154"), load_code(tanner, puncture=[3, 7])
    assert (whole.Z, whole.punctured_blocks) == (31, (0, 4))
    assert (split.Z, split.punctured_blocks) == (1, (3, 7))
    assert np.array_equal(split.dense(), tanner.dense())


@pytest.mark.parametrize(
    ("file", "name"), [("a b.ALIST", "a b"), ("96.3.963", "96.3.963"), ("x.txt.gz", "x")]
)
def test_a_code_is_named_after_its_file(tmp_path, file, name):
    (tmp_path / file).write_text("1 1")
    assert load_code(tmp_path / file).name == name
