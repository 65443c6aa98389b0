import io
import re

import pytest
from PIL import Image
from pypdf import PdfReader

from billing.documents.charts import bar_chart
from billing.documents.files import safe_name
from billing.documents.pdf import render_pdf


def test_a_document_cannot_pull_in_a_file(tmp_path, settings):
    Image.new("RGB", (4, 4)).save(tmp_path / "private.png")
    address = (tmp_path / "private.png").as_uri()
    (tmp_path / "page.html").write_text(f'<link rel="attachment" href="{address}"><p>Hello<img src="{address}">')
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path, settings.TEMPLATE_DIR]}]

    document = PdfReader(io.BytesIO(render_pdf("page.html", {})))

    assert "Hello" in document.pages[0].extract_text()
    assert not document.pages[0].images
    assert not document.attachments


def test_bars_are_stacked_to_the_scale_of_the_axis():
    chart = bar_chart(["a", "b"], {"Solar": [3, 1], "Nothing": [0, 0], "Grid": [4, -2]}, unit="kWh")
    height_of = {float(tick.text): float(tick.at) for tick in chart.y_ticks}
    per_kwh = (height_of[0] - height_of[5]) / 5

    bars = [(float(base), float(rise)) for base, rise in re.findall(r" ([\d.]+)v(-?[\d.]+)h", chart.layers[1].path)]

    assert [layer.name for layer in chart.layers] == ["Solar", "Grid"]
    assert bars[0] == pytest.approx((height_of[0] - 3 * per_kwh, -4 * per_kwh), abs=0.1)
    assert bars[1] == pytest.approx((height_of[0], 2 * per_kwh), abs=0.1)


def test_a_code_cannot_leave_the_folder_or_take_anothers_file():
    names = [safe_name(code) for code in ("../a", "___a", "..\\a")]

    assert len(set(names)) == 3
    assert all(re.fullmatch(r"[\w-]+", name) for name in names)
