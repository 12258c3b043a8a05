"""The commands that verify a PDF and show the signing key."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.options import opened_site
from gearcert.cli.output import AsJson, plain, print_json
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.proof.keys import SigningKey
    from gearcert.site import Site

_MAX_TRUST_BYTES = 2**22

keys_app = typer.Typer()


def verify(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="A certificate or report.")],
    as_json: AsJson = False,
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="CERT", help="The signer's certificate or its authority's, PEM or DER. May be repeated."),
    ] = None,
) -> None:
    """Check a PDF's signature, and derive its results again from the attached data.

    Exits with 1 if the PDF was altered or its results are wrong.
    """
    from gearcert.proof import verification_report, verifying
    from gearcert.proof.document import MAX_PDF_BYTES
    from gearcert.proof.trust import certificates_in

    trusted = []
    for path in trust or ():
        content = _read_at_most(path, _MAX_TRUST_BYTES)
        try:
            trusted += certificates_in(content)
        except InputError as error:
            raise error.at(str(path)) from None
    result = verifying.verify(_read_at_most(pdf, MAX_PDF_BYTES + 1), trusted)
    if as_json:
        print_json(verification_report.as_json(result))
    else:
        if not result.ok:
            outcome = "FAILED"
        elif result.derived:
            outcome = "VERIFIED"
        else:
            outcome = "INTACT, but its results could not be derived again"
        print(f"{plain(pdf.name)}: {outcome}\n")
        for label, text in verification_report.as_lines(result):
            print(f"{label:<10} {plain(text)}")
    raise typer.Exit(0 if result.ok else 1)


def _read_at_most(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", "Check the path.", place=str(path)) from None


def _load_site_and_key() -> "tuple[Site, SigningKey]":
    from gearcert.proof.key_history import recorded_key

    with opened_site() as (site, database):
        return site, recorded_key(site, database)


@keys_app.callback(invoke_without_command=True)
def show(context: typer.Context, as_json: AsJson = False) -> None:
    """Show the key that signs this site's PDFs, and its fingerprint."""
    if context.invoked_subcommand:
        return
    from gearcert.proof.keys import keys_folder

    site, key = _load_site_and_key()
    earlier = [path.stem for path in sorted(keys_folder(site).glob("*.crt")) if path.stem != key.fingerprint]
    facts = {
        "signer": key.signer,
        "issuer": key.certificate.issuer.rfc4514_string(),
        "fingerprint": key.fingerprint,
        "algorithm": key.algorithm,
        "expires": f"{key.certificate.not_valid_after_utc:%Y-%m-%d}",
        "file": str(key.path),
    }
    if as_json:
        print_json(facts | {"earlier": earlier})
        return
    if facts["issuer"] == key.signer:
        facts["issuer"] = "self-signed"
    lines = [*facts.items(), *(("earlier key", fingerprint) for fingerprint in earlier)]
    for name, value in lines:
        print(f"{name.capitalize():<12} {plain(value)}")


@keys_app.command()
def export(
    all_keys: Annotated[
        bool, typer.Option("--all", help="Include the certificates of the site's earlier keys.")
    ] = False,
) -> None:
    """Print the signer's certificate as PEM, for customers to give to `gearcert verify --trust`. It holds no secret."""
    from gearcert.proof.keys import site_certificates

    site, key = _load_site_and_key()
    print(b"".join(site_certificates(site) if all_keys else [key.certificate_pem]).decode(), end="")
