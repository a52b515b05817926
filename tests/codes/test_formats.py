import csv
import gzip
import io
import pickle

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from turbomimo.codes import Code, formats

# Two block rows of circulants of size 3, written out by hand in every text format below.
H = np.array(
    [
        [1, 0, 0, 0, 1, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 1, 0, 0, 0],
        [0, 0, 1, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 1, 0, 0, 1, 1, 0],
        [1, 0, 0, 0, 1, 0, 0, 1, 1],
        [0, 1, 0, 0, 0, 1, 1, 0, 1],
    ],
    np.uint8,
)
COLUMNS = "1 5\n2 6\n3 4\n3 4\n1 5\n2 6\n4 6\n4 5\n5 6\n"
ROWS = "1 5\n2 6\n3 4\n3 4 7 8\n1 5 8 9\n2 6 7 9\n"
PADDED_ROWS = "1 5 0 0\n2 6 0 0\n3 4 0 0\n3 4 7 8\n1 5 8 9\n2 6 7 9\n"
ALIST_HEADER = "9 6\n2 4\n2 2 2 2 2 2 2 2 2\n2 2 2 4 4 4\n"


def joined(rows, separator=" ", cell=str):
    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


TEXTS = {
    "alist": ALIST_HEADER + COLUMNS + ROWS,
    "padded alist": ALIST_HEADER + COLUMNS + PADDED_ROWS,
    "transposed alist": "6 9\n4 2\n2 2 2 4 4 4\n2 2 2 2 2 2 2 2 2\n" + ROWS + COLUMNS,
    "wrapped alist": "9 6\n2 4\n2 2 2 2 2\n2 2 2 2\n2 2 2 4 4 4\n" + COLUMNS + ROWS,
    "quasi-cyclic": "3 2 3\n\n0 1 -1\n2 0 0+1\n",
    "quasi-cyclic, rows first": "2 3 3\n0 1 -\n2 0 0+1\n",
    "checks": ROWS,
    "checks from 0": joined(map(np.flatnonzero, H)),
    "padded checks": PADDED_ROWS,
    "checks with a size": "9 6\n" + ROWS,
    "dense": joined(H),
    "dense with a size": "6 9\n" + joined(H),
    "packed": joined(H, ""),
    "csv": joined(H, ","),
    "csv with semicolons": joined(H, ";", "{},00".format),
    "quoted csv": joined(H, ",", '"{}"'.format),
    "booleans": joined(H > 0, ","),
    "savetxt": joined(H, " ", "{:.18e}".format),
    "pandas": ",0,1,2,3,4,5,6,7,8\n" + joined(np.c_[np.arange(6), H], ","),
    "named columns": "b1,b2,b3,b4,b5,b6,b7,b8,b9\n" + joined(H, ","),
    "printed": f"{H}\n",
    "list": f"{H.tolist()}\n",
    "matlab source": "H = [" + joined(H).strip().replace("\n", "; ") + "];\n",
    "matrix market": "%%MatrixMarket matrix coordinate pattern general\n6 9 18\n"
    + joined(np.argwhere(H) + 1),
    "matrix market array": "%%MatrixMarket matrix array real general\n6 9\n"
    + joined(H.T.reshape(-1, 1)),
}
SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", " \r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").rstrip().encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "cp1252": lambda text: ("Prüfmatrix für n = 9\n" + text.replace(" ", "\xa0")).encode("cp1252"),
    "shift-jis": lambda text: ("検査行列\n" + text).encode("shift-jis"),
    "title": lambda text: ("6 x 9 matrix\n---\n" + text).encode(),
    "comments": lambda text: text.replace("\n", " # 1 2\n\n% 3\n").encode(),
}


def saved(writer, *arguments, **options):
    file = io.BytesIO()
    writer(file, *arguments, **options)
    return file.getvalue()


BINARIES = {
    "npy": saved(np.save, H),
    "npy by columns": saved(np.save, np.asfortranarray(H, ">f4")),
    "npz": saved(np.savez, H),
    "npz with others": saved(np.savez_compressed, G=H.T, H=H > 0, n=9),
    **{
        f"npz {kind}": saved(sparse.save_npz, sparse.csr_matrix(H).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "mat": saved(scipy.io.savemat, {"checks": H * 1.0, "note": "text", "n": 9, "s": {"a": 1}}),
    "mat sparse": saved(scipy.io.savemat, {"H": sparse.csc_matrix(H * 1.0)}),
    "mat logical": saved(scipy.io.savemat, {"H": sparse.csc_matrix(H > 0)}, do_compression=True),
    "mmwrite": saved(scipy.io.mmwrite, sparse.coo_matrix(H)),
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("formats") / "matrix.dat"

    def from_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Code.load(path)

    return from_content


@pytest.mark.parametrize("form", TEXTS)
def test_text_reads_the_same_however_it_is_saved(load, form):
    for how, save in SAVED_AS.items():
        assert load(save(TEXTS[form])) == Code(H), how


@pytest.mark.parametrize("form", BINARIES)
def test_files_of_numpy_and_scipy(load, form):
    assert load(BINARIES[form]) == Code(H)


@pytest.mark.parametrize("kind", [np.array, sparse.coo_matrix])
def test_symmetric_matrix_market(load, kind):
    matrix = scipy.linalg.hankel([1, 1, 0, 1, 0, 0, 0], [0, 1, 1, 0, 1, 0, 0])
    assert load(saved(scipy.io.mmwrite, kind(matrix), symmetry="symmetric")) == Code(matrix)


def test_matlab_variables_keep_their_axes_and_imaginary_parts(rng):
    values = rng.random((2, 3, 4)) + 1j * rng.random((2, 3, 4))
    found = formats.matlab.variables(saved(scipy.io.savemat, {"values": values, "note": "text"}))
    assert list(found) == ["values"]
    assert np.array_equal(found["values"], values)


def test_a_puncturing_line(load):
    assert load(TEXTS["quasi-cyclic"] + "\n1 0 1\n").sent.tolist() == [0, 1, 2, 6, 7, 8]


def test_an_alist_that_may_be_overcomplete_warns(load):
    with pytest.warns(UserWarning, match="4 bits, many of them redundant"):
        load("3 4\n4 3\n4 4 4\n3 3 3 3\n" + "1 2 3 4\n" * 3 + "1 2 3\n" * 4)


def test_public_matrices(shared):
    with (shared / "matrices/SOURCES.tsv").open() as file:
        sources = list(csv.DictReader(file, delimiter="\t"))
    assert sources
    for source in sources:
        path = shared / "matrices" / source["file"]
        if source["gf2_rank"]:
            code = Code.load(path)
            assert [code.n, code.m, code.rank] == [int(source[x]) for x in ("n", "m", "gf2_rank")]
            assert code.sent_length == (8192 if "puncturing" in source["quirks"] else code.n)
        else:
            with pytest.raises(ValueError, match=r"line 1: .*GF\(64\)"):
                Code.load(path)


MARKET = "%%MatrixMarket matrix coordinate integer general\n"
DAMAGED = [
    ("", "no lines of numbers"),
    ("9 6\n2 4\n", "line 2: .*truncated"),
    (ALIST_HEADER + COLUMNS, "line 13: the file ends before row 1"),
    (TEXTS["alist"] + "1 2\n", "line 20: more numbers"),
    (TEXTS["alist"].replace("3 4 7 8", "3 4 7 9"), "line 17: row 4 lists column 9, which does not"),
    (TEXTS["alist"].replace("4 6\n", "4 7\n"), "line 11: column 7 lists 7, outside 1 to 6"),
    (TEXTS["alist"].replace("4 6\n", "4 4\n"), "line 11: .*twice"),
    (TEXTS["alist"].replace("4 6\n", "4\n"), "line 11: expected 2 numbers for column 7, found 1"),
    (TEXTS["alist"].replace("4 4 4", "4 4 3"), "line 4: the row weights sum to 17"),
    ("999999999999 5\n3 6\n", "line 1: .*outside the limits"),
    ("3 2 999999999\n0 1 -1\n2 0 1\n", "line 1: .*outside the limits"),
    ("3 2 3\n0 1 -1\n", "line 2: .*truncated"),
    ("4 2 3\n0 1 1 1\n", "line 2: .*truncated"),
    ("3 2 3\n0 1 -1\n2 0 3\n", "line 3: 3 is not -1 or distinct shifts from 0 to 2"),
    ("3 2 3\n0 1 -1\n2 0 1\n1 2 0\n", "line 4: .*punctured"),
    ("0 1 -1 2\n2 0 1 -1\n", "line 1: .*needs a first line"),
    ("1 0 1 1\n0 1 2 1\n", "line 2: the matrix is not binary: it holds 2"),
    ("0 0 5 0 3\n0 7 0 2 0\n", "line 1: the matrix is not binary"),
    ("1 0 1 1\n0 1 0.5 1\n", "line 2: '0.5' is not a whole number"),
    ("1 0 1 1\n0 1 1\n", "line 2: this row has 3 entries"),
    ("1,0,1,1\n0,,1,1\n", "line 2: a cell is empty"),
    ("#REF!,0,1,1,0\n0,1,1,1,0\n", "line 1: 'REF!'"),
    ("about 1,0,1,1,0\n0,1,1,1,0\n", "line 1: 'about'"),
    ("6 9\n" + joined(H[:5]), "line 1: the header does not match"),
    ("1 2 3\n2 3 3\n", "line 2: .*repeats 3"),
    ("1 2 3 5\n2 3 9 1\n", "line 2: .*never uses column 4"),
    (MARKET + "9999999999 9999999999 1\n1 1 1\n", "line 2: .*outside the limits"),
    (MARKET + "2 4 3\n1 1 1\n", "line 3: .*truncated"),
    (MARKET + "2 4 1\n1 1 3\n", "line 3: .*not binary"),
    (MARKET + "2 4 1\n3 1 1\n", "line 3: .*outside the 2 x 4"),
    (MARKET + "2 4 2\n1 1 1\n1 1 1\n", "line 4: .*twice"),
    (BINARIES["npy"].replace(b"(6, 9), }" + b" " * 9, b"(6, 9999999999), }"), "truncated"),
    (saved(np.save, np.array([H], object)), "pickled"),
    (saved(np.savez, H=np.array([H], object)), "pickled"),
    (saved(np.savez, crc=np.array([2**31], "u4").view("U1")), "damaged text"),
    (pickle.dumps(H), "neither text nor"),
    (gzip.compress(ROWS.encode()), "unpack it"),
    (saved(np.savez, a=H, b=H), "found a, b"),
    (saved(np.savez, format="csr", shape=(1, 2), data=[1], turbomimo=2), "version 2; upgrade"),
    (BINARIES["npz csr"][:-30], "truncated"),
    (BINARIES["mat"][:-30], "truncated"),
    (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
]


@pytest.mark.parametrize(("content", "cause"), DAMAGED, ids=[cause for _, cause in DAMAGED])
def test_a_damaged_file_gets_the_line_and_the_cause(load, content, cause):
    with pytest.raises(ValueError, match=f"matrix.dat: .*{cause}"):
        load(content)


@pytest.mark.parametrize("form", ["alist", "transposed alist", "matrix market"])
def test_no_truncation_passes(load, form):
    for length in range(len(TEXTS[form].rstrip())):
        with pytest.raises(ValueError, match=r"matrix\.dat"):
            load(TEXTS[form][:length])


SAMPLES = [text.encode() for text in TEXTS.values()] + list(BINARIES.values())
PIECES = st.binary(max_size=3) | st.sampled_from(
    [b"0", b"1", b"-1", b"7", b" ", b"\n", b",", b";", b"+", b"1e30", b"99999", b"\xff\xff\xff\x7f"]
)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=600)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.booleans(), PIECES), min_size=1, max_size=3),
)
def test_a_mutated_file_gives_a_code_or_a_message(load, sample, edits):
    for where, overwrite, piece in edits:
        at = int(where * len(sample))
        sample = sample[:at] + piece + sample[at + (len(piece) if overwrite else 1) :]
    try:
        code = load(sample)
    except ValueError as error:
        assert "matrix.dat: " in str(error)  # noqa: PT017
    else:
        assert not (code.parity_check @ code.encode(np.ones((1, code.k))).T % 2).any()


@pytest.mark.parametrize("suffix", formats.SUFFIXES)
@given(m=st.integers(1, 12), extra=st.integers(2, 12), seed=st.integers(0, 2**32 - 1))
def test_what_is_written_reads_back(tmp_path_factory, suffix, m, extra, seed):
    matrix = np.random.default_rng(seed).random((m, m + extra)) < 0.3
    matrix[0, 0] = True
    path = tmp_path_factory.getbasetemp() / f"written{suffix}"
    Code(matrix).save(path)
    assert Code.load(path) == Code(matrix)


def test_only_npz_holds_the_whole_code(tmp_path):
    code = Code.load("5g-200-100", crc="crc11").with_gr_fec_order()
    code.save(tmp_path / "whole.npz")
    assert Code.load(tmp_path / "whole.npz") == code
    assert (sparse.load_npz(tmp_path / "whole.npz") != code.parity_check).nnz == 0
    for suffix in formats.MATRIX_SUFFIXES:
        with pytest.raises(ValueError, match=r"lose the puncturing.*positions and the CRC"):
            code.save(tmp_path / f"part{suffix}")
    assert [path.name for path in tmp_path.iterdir()] == ["whole.npz"]
    code.save(tmp_path / "part.alist", matrix_only=True)
    assert Code.load(tmp_path / "part.alist") == Code(code.parity_check)
