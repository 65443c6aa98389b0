import re

from django.contrib.auth import get_user_model
from pypdf import PdfReader

from tenants.models import Strata


def test_the_demo_prints_nine_invoices_a_statement_and_working_passwords(ems, tmp_path):
    printed = ems("demo", "--out", tmp_path)

    documents = {path.name: PdfReader(path) for path in tmp_path.glob("*.pdf")}
    texts = {name: " ".join(page.extract_text() for page in pdf.pages) for name, pdf in documents.items()}
    assert len(texts) == 10
    assert all("modelled" in text for text in texts.values())
    assert sum("EV: Grid" in text for text in texts.values()) == 4
    assert max(len(pdf.pages) for pdf in documents.values()) == 2
    assert str(tmp_path) in printed

    again = ems("demo", "--out", tmp_path)

    assert Strata.objects.get().invoices.count() == 9
    sign_ins = re.findall(r"(?m)^(?:Manager|Resident) +(\S+) +(\S+)$", again)
    assert [get_user_model().objects.get(email=email).check_password(word) for email, word in sign_ins] == [True] * 2
    assert not any(word in printed for _, word in sign_ins)
