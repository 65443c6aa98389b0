"""Who a document is from, copied so that later edits do not change it."""

from dataclasses import dataclass, fields, replace

from tenants.models import Strata


@dataclass(frozen=True)
class Seller:
    name: str
    address: str
    abn: str
    gst_registered: bool
    email: str = ""
    phone: str = ""
    fault_phone: str = ""
    bank_account_name: str = ""
    bank_bsb: str = ""
    bank_account_number: str = ""
    bpay_biller_code: str = ""

    @classmethod
    def of(cls, strata: Strata, *, gst_registered: bool | None = None) -> "Seller":
        """A document that shows GST gives the status of its own days."""
        seller = cls(**{field.name: getattr(strata, field.name) for field in fields(cls)})
        return seller if gst_registered is None else replace(seller, gst_registered=gst_registered)
