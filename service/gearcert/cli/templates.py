"""The commands for a site's own certificate and mail templates."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.options import opened_site, write_output
from gearcert.cli.output import plain
from gearcert.common.errors import InputError, SiteError
from gearcert.common.resources import TEMPLATES
from gearcert.common.text import listed, quoted

app = typer.Typer()

TemplateSet = Annotated[
    str | None, typer.Option("--set", metavar="NAME", help="A template set, as a customer's `template` field names it.")
]


class Sample(StrEnum):
    """The kind of document that `templates preview` renders."""

    CERTIFICATE = "certificate"
    REPORT = "report"
    LOT = "lot"
    MAIL = "mail"


class Language(StrEnum):
    EN = "en"
    DE = "de"


def _template_names(folder: Path) -> list[str]:
    """Return the page and mail templates in a folder, as paths relative to it."""
    from gearcert.rendering.template_overrides import page_templates

    paths = [*page_templates(folder), *sorted(folder.glob("mail/*.txt"))]
    return [path.relative_to(folder).as_posix() for path in paths]


def _built_in_names() -> list[str]:
    """Return the names of the built-in templates that a site can override."""
    return [name for name in _template_names(TEMPLATES) if name != "verification.html"]


def _check_set_name(name: str | None) -> str | None:
    """Validate a template set's name as a customer's `template` field would be, and return it."""
    from gearcert.store.customer_terms import Customer

    return Customer("", "").with_field("template", name).delivery.template if name else None


@app.callback(invoke_without_command=True)
def templates(context: typer.Context) -> None:
    """List the certificate and mail templates that the site overrides."""
    if context.invoked_subcommand:
        return
    from gearcert.quality.registers.customers import all_customers

    with opened_site() as (site, database), database.reading() as session:
        customers = all_customers(session)
    (root,) = site.template_folders()
    built_in = _built_in_names()
    folders = [root, *sorted(root.glob("sets/*"))]
    files = [(folder / name, name) for folder in folders for name in _template_names(folder)]
    for path, name in files:
        if name not in built_in:
            state = "overrides nothing; used only where another template names it"
        elif path.read_bytes() == (TEMPLATES / name).read_bytes():
            state = "the same as ours"
        else:
            state = "changed"
        print(f"{plain(path.relative_to(site.home).as_posix())}  ({state})")
    if not files:
        print("No template is overridden. `gearcert templates copy NAME` starts one from ours:")
        print("\n".join(f"  {name}" for name in built_in))
    for customer in customers:
        set_name = customer.delivery.template
        if set_name and not _template_names(site.template_folders(set_name)[0]):
            print(f"The set {set_name} of {plain(customer.code)} has no templates, so the site's are used.")


@app.command()
def copy(
    name: Annotated[str | None, typer.Argument(help="A template, such as letterhead.html; by default all.")] = None,
    template_set: TemplateSet = None,
) -> None:
    """Copy the built-in templates to the site, to be edited there. No file is overwritten."""
    from gearcert.common.files import write_atomically
    from gearcert.site import Site

    built_in = _built_in_names()
    if name and name not in built_in:
        raise InputError(f"there is no template {quoted(name)}", f"Use {listed(built_in)}.")
    folder = Site.open().template_folders(_check_set_name(template_set))[0]
    for template in [name] if name else built_in:
        path = folder / template
        if path.exists():
            print(f"{path} is there already, and is kept.")
            continue
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, (TEMPLATES / template).read_bytes())
        except OSError as error:
            cause = f"it cannot be written ({error.strerror})"
            raise SiteError(cause, "Run this as the user who owns the site.", place=str(path)) from None
        print(path)


@app.command()
def preview(
    sample: Annotated[Sample, typer.Argument(help="What to render.")] = Sample.CERTIFICATE,
    template_set: TemplateSet = None,
    language: Annotated[Language | None, typer.Option(help="The language; by default the site's.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The file to write; by default preview-KIND.pdf, and mails are printed.")
    ] = None,
) -> None:
    """Render simulated data with the site's templates, and check the result as the service would."""
    from gearcert.admin.demo.previews import preview_mails, preview_pdf
    from gearcert.site import Site

    site = Site.read()
    set_name = _check_set_name(template_set)
    if set_name and not _template_names(site.template_folders(set_name)[0]):
        raise InputError(
            f"the set {set_name} has no templates", f"`gearcert templates copy NAME --set {set_name}` adds one."
        )
    language_code = language.value if language else site.settings.language
    if sample is Sample.MAIL:
        text = "\n\n".join(
            f"Subject: {subject}\n\n{body}" for subject, body in preview_mails(site, set_name, language_code)
        )
        if out is None:
            print(text, end="")
            return
        content = text.encode()
    else:
        content = preview_pdf(site, sample, set_name, language_code)
        out = out or Path(f"preview-{sample}.pdf")
    write_output(out, content)
    print(f"{out} is ready.")
