"""Results in the terminal. Everything goes out as Text, so that no name is ever read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.report.page import Page, Table, printable

_STYLES = {"good": "bold green", "bad": "bold red", "unsure": "bold yellow", "plain": "bold"}
_PIPED_WIDTH = 110


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, highlight=False)
    screen.width = min(screen.width, _PIPED_WIDTH) if screen.is_terminal else _PIPED_WIDTH
    return screen


def show(page: Page, read: tuple[str, ...]) -> None:
    """The verdict comes last, where the eye is when the command ends; but text to copy follows it, unwrapped."""
    screen = console()
    screen.print(_text(page.title, "bold"))
    for line in read:
        screen.print(_text(f"Read {line}"), soft_wrap=True)
    for table in page.tables:
        screen.print(Text("\n") + _text(table.title, "bold"))
        screen.print(_rich(table))
        if table.note:
            screen.print(_text(table.note, "dim"))
    screen.print(Text("\n") + _text(page.verdict, _STYLES[page.tone]), soft_wrap=not screen.is_terminal)
    if page.listing:
        screen.print(_text("\n" + page.listing.rstrip()), soft_wrap=True)


def show_notices(notices: tuple[Notice, ...]) -> None:
    screen = console(stderr=True)
    for notice in notices:
        loud = notice.kind is NoticeKind.DISAGREEMENT
        screen.print(
            _text(f"{'WARNING' if loud else 'Notice'}: {notice}", "bold white on red" if loud else "yellow"),
            soft_wrap=True,
        )


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _rich(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, header_style="")
    for i, heading in enumerate(table.header):
        grid.add_column(_text(heading), justify="left" if i < table.text_columns else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid
