"""HTML, in which users' text stays text."""

from mcrisk.report.page import printable


def rendered_template(name: str, **context: object) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mcrisk.report", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return printable(environment.get_template(f"{name}.html.j2").render(**context))
