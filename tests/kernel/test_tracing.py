"""A traced plane does as NumPy would, or says why it cannot. Nothing else sends work to NumPy."""

import operator
import re

import numpy as np
import pytest

from labedit import kernel
from labedit.kernel import arrays, compiler
from labedit.kernel.arrays import compile_store, evaluate_into, load_plane
from labedit.kernel.tracing import Untraceable

PLANE = np.linspace(-2, 2, 12, dtype=np.float32).reshape(3, 4)
needs_kernel = pytest.mark.skipif(not kernel.compiled, reason="the C kernel is not built")


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (np.exp, "a call to np.exp"),
        (np.sort, "a call to np.sort"),
        (np.mean, "a call to np.mean"),
        (np.add.reduce, "a call to np.add.reduce"),
        (np.where, "a call to np.where with arguments"),
        (lambda x: np.add(x, 1, dtype=float), "a call to np.add with dtype"),
        (lambda x: np.add(1, 2, out=x), "a call to np.add"),
        (lambda x: np.ones_like(x, dtype=int), "a call to np.ones_like with arguments"),
        (lambda x: -(x > 0), "a call to np.negative on booleans"),
        (lambda x: x.clip(0, 1, dtype=float), ".clip with arguments"),
        (lambda x: x.clip(), "a clip without bounds"),
        (lambda x: x.mean(), "an array's .mean"),
        (lambda x: getattr(x, "ndim", 0), "an array's .ndim"),
        (lambda x: hasattr(x, "shape"), "an array's .shape"),
        (np.asarray, "reads the pixels"),
        (lambda x: np.array([x, x]), "reads the pixels"),
        (float, "reads the pixels"),
        (bool, "an `if`"),
        (len, "counting pixels"),
        (list, "counting pixels"),
        (lambda x: x[0], "indexing"),
        (lambda x: operator.setitem(x, x > 0, 1), "indexing"),
        (lambda x: PLANE[x > 0], "reads the pixels"),
        (lambda x: x.astype(int), "a conversion to int64"),
        (lambda x: x.astype(np.float64), "a conversion to float64"),
        (lambda x: x.astype(np.float16), "a conversion to float16"),
        (lambda x: x + PLANE, "an operand"),
        (lambda x: x * 1j, "an operand"),
        (lambda x: x**PLANE, "an operand"),
        (lambda x: 2**x, "an exponent that varies"),
        (lambda x: x**-1.5, "an exponent of -1.5"),
        (lambda x: np.sqrt(x, out=PLANE.copy()), "written into"),
        (lambda x: compile_store([PLANE], [PLANE.dtype]), "not computed from the channels"),
        (lambda x: compile_store([x], [np.dtype(float)]), "a result of type float64"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_a_reason(formula, reason):
    with pytest.raises(Untraceable, match=re.escape(reason)):
        formula(load_plane(PLANE))


def test_an_attribute_that_arrays_lack_is_the_usual_error():
    assert not hasattr(load_plane(PLANE), "maen")


def test_astype_without_a_copy_gives_the_same_plane():
    plane = load_plane(PLANE)
    assert plane.astype(np.float32, copy=False) is plane
    assert plane.astype(np.float32) is not plane


def test_untraceable_work_goes_to_numpy():
    out = np.empty_like(PLANE)
    evaluate_into([out], lambda planes: [planes[0] - planes[0].max()], [PLANE])
    assert np.array_equal(out, PLANE - 2)


@needs_kernel
@pytest.mark.parametrize(
    ("module", "name"), [(arrays, "operation"), (arrays, "compile_program"), (compiler, "fuse")]
)
def test_a_bug_in_the_compiler_is_not_hidden(module, name, monkeypatch):
    monkeypatch.setattr(module, name, lambda *arguments, **keywords: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        evaluate_into([np.empty_like(PLANE)], lambda planes: [planes[0] + 1], [PLANE])
