"""The answer to each request (RESP) and to each request file (FRSP)."""

from typing import ClassVar, Final

from attrs import define

OK: Final = "OK"


@define
class Response:
    TYPE: ClassVar[str] = "RESP"

    request_type: str
    request_line: int
    reference: str
    result: str
    field: str = ""
    text: str = ""
    transaction_id: str = ""


@define
class FileResponse:
    TYPE: ClassVar[str] = "FRSP"

    file_id: int | None
    result: str
    accepted: int = 0
    rejected: int = 0
    text: str = ""
