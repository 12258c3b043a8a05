"""Customers into the register, from a list or one at a time. A change makes a new version."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted, recorded_reason
from gearcert.pipeline.certificates.releasing import recheck_release_queue
from gearcert.pipeline.delivery.planning import customer_named, plan_for_new_customers
from gearcert.quality.registers.part_import import Effect
from gearcert.readers.formats.excel.workbook import check_cell
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.lists.listing import Block, ListError, Listing, ListRow, read_list
from gearcert.site import Site
from gearcert.store import codec
from gearcert.store.audit import append
from gearcert.store.customer_terms import FIELD_TITLED, FIELDS, Customer
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import CustomerVersion


@dataclass(frozen=True)
class CustomerChange:
    customer: Customer
    effect: Effect
    differences: dict[str, tuple[str, str]]
    """Old and new, by field."""


def all_customers(session: Session) -> list[Customer]:
    versions = session.scalars(select(CustomerVersion).order_by(CustomerVersion.key, CustomerVersion.version))
    return [Customer.of(version) for version in {version.key: version for version in versions}.values()]


def edited(session: Session, fields: Mapping[str, str]) -> Customer:
    """The customer of this code, new or registered, with these fields. Those that are not named stay."""
    customer = _registered_or_blank(session, fields.get("code", ""))
    for key, text in fields.items():
        if key not in FIELDS:
            raise InputError(f"a customer has no field {quoted(key)}", f"Use {listed(FIELDS)}.")
        try:
            customer = customer if key == "code" else customer.with_field(key, text)
        except InputError as error:
            raise InputError(error.cause, error.remedy, place=key) from None
    customer.check()
    return customer


def _registered_or_blank(session: Session, code: str) -> Customer:
    return customer_named(session, code) or Customer("", "").with_field("code", code).with_field("name", "")


def read_customers(session: Session, data: bytes, encoding: str | None = None) -> tuple[list[Customer], list[str]]:
    """The list's customers, and notes on it. Raises `ListError` with all that is wrong."""
    needs = 'The heading needs "code" and at least one of "name", "email" and "delivery".'
    listing = read_list(data, _is_heading, needs, encoding=encoding, of_words=True)
    customers: dict[str, Customer] = {}
    for block in listing.blocks:
        columns = _column_indexes(block, listing)
        for row in block.rows:
            if customer := _read_row(session, block, row, columns, listing):
                try:
                    key = customer_key(customer.code)
                    customers[key] = _merge_rows(customers.get(key), customer)
                except InputError as error:
                    listing.problems.append(block.problem(error.cause, error.remedy, row))
    if listing.problems:
        raise ListError(listing.problems)
    return list(customers.values()), listing.notes


def _is_heading(cells: list[str]) -> bool:
    known = {FIELD_TITLED.get(fold(cell)) for cell in cells}
    return "code" in known and bool(known & {"name", "email", "delivery"})


def _column_indexes(block: Block, listing: Listing) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, title in enumerate(block.heading.cells):
        key = FIELD_TITLED.get(fold(title))
        if key in columns:
            listing.problems.append(block.problem(f"two columns give the {key}", "Keep one.", block.heading, index))
        elif key:
            columns[key] = index
        elif title:
            listing.notes.append(f"Passed over the column {quoted(title)}.")
    return columns


def _read_row(
    session: Session, block: Block, row: ListRow, columns: dict[str, int], listing: Listing
) -> Customer | None:
    customer, before = Customer("?", "?"), len(listing.problems)
    for key in sorted(columns, key=list(FIELDS).index):
        text = row.cells[columns[key]]
        try:
            check_cell(text)
            customer = _registered_or_blank(session, text) if key == "code" else customer.with_field(key, text)
        except InputError as error:
            listing.problems.append(block.problem(error.cause, error.remedy, row, columns[key]))
    return customer if len(listing.problems) == before else None


def _merge_rows(earlier: Customer | None, customer: Customer) -> Customer:
    """A customer may have a row for each recipient."""
    if earlier:
        recipients = tuple(dict.fromkeys(earlier.delivery.recipients + customer.delivery.recipients))
        earlier, customer = (
            replace(each, delivery=replace(each.delivery, recipients=recipients)) for each in (earlier, customer)
        )
        if earlier != customer:
            raise InputError(
                f"an earlier row says otherwise of {quoted(customer.code)}", "Only their addresses may differ."
            )
    customer.check()
    return customer


def changes_by(session: Session, customers: Iterable[Customer]) -> list[CustomerChange]:
    changes = []
    for customer in customers:
        old = customer_named(session, customer.code)
        before = (old or Customer(customer.code, "")).texts()
        differences = {key: (before[key], text) for key, text in customer.texts().items() if text != before[key]}
        changes.append(
            CustomerChange(
                customer,
                Effect.NEW if old is None else Effect.CHANGED if differences else Effect.UNCHANGED,
                differences,
            )
        )
    return changes


def save_customers(
    session: Session, site: Site, customers: Iterable[Customer], *, actor: str, reason: str = ""
) -> list[CustomerChange]:
    changes = changes_by(session, customers)
    for change in (change for change in changes if change.effect is not Effect.UNCHANGED):
        customer, old = change.customer, customer_in_force(session, change.customer.code)
        columns = vars(customer) | {"delivery": codec.dump(customer.delivery)}
        version = CustomerVersion(key=customer_key(customer.code), version=old.version + 1 if old else 1, **columns)
        append(
            session,
            version,
            "customer changed" if old else "customer registered",
            actor=actor,
            reason=recorded_reason(reason),
        )
    recheck_release_queue(session, site)
    plan_for_new_customers(session)
    return changes
