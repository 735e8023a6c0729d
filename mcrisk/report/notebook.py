"""A result as Python shows it: the verdict and the notices first, and then the main table."""

from mcrisk.core.result import Result
from mcrisk.report.page import printable
from mcrisk.report.templates import rendered_template
from mcrisk.report.views import page_of

_NOTICES_IN_TEXT = 5


def as_text(result: Result) -> str:
    notices = [f"Notice: {notice}" for notice in result.notices[:_NOTICES_IN_TEXT]]
    notices += [f"And {len(result.notices) - len(notices)} more in .notices"] * (len(notices) < len(result.notices))
    return printable("\n".join([f"{type(result).__name__}: {page_of(result).verdict}", *notices]))


def as_html(result: Result) -> str:
    return rendered_template("notebook", page=page_of(result), result=result)
