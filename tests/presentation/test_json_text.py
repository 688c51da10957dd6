import json

import pytest

from docr._records.documents import json_text


@pytest.mark.parametrize("name", ["R1", "Süd ⚡ 🔌", 'a "b"\n\x7f', "\udcff"])
@pytest.mark.parametrize("rows", [2, 30_000])
def test_a_document_of_any_size_reads_back_the_same(name, rows):
    document = {"rows": [{"relay": name, "tds": 1e-7 * n / 3, "ps": None} for n in range(rows)]}
    text = json_text(document)
    assert text.isascii()
    assert json.loads(text) == document
